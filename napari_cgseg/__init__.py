"""Crowded cells and poses by column generation, with a proof of optimality.

The names listed here are the public ones. Each is imported on first use, so that the command
starts quickly.
"""

import os
from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# onnxruntime reports usage to its maker unless this is set before it starts. Every process that
# runs our code, a worker on a cluster too, imports this package first.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

_HOMES = {
    "api.cell_result": ("CellResult",),
    "api.cells": ("segment", "track"),
    "api.display": ("watch",),
    "api.pose_result": ("PoseResult",),
    "api.poses": ("group_poses", "train_poses", "evaluate_poses"),
    "api.samples": ("sample_fractional",),
    "api.solving": ("solve", "iterate", "WarmStart"),
    "api.training": ("train",),
    "cells.problem.cell_problem": ("CellProblem",),
    "cells.simulation.yeast": ("sample_colony",),
    "cells.simulation.movies": ("sample_movie",),
    "errors": ("InputError", "ContradictionError", "Cancelled"),
    "io.formats.models": ("read_model", "write_model"),
    "io.poses.models": ("read_pose_model", "write_pose_model"),
    "io.poses.reading": ("read_detections",),
    "io.formats.problems": ("read_problem", "write_problem"),
    "poses.problem.pose_problem": ("PoseProblem",),
    "poses.simulation.crowd": ("sample_crowd",),
    "solver.constraints.kinds": ("Together", "Apart", "Include", "Exclude", "Lock"),
    "solver.snapshot": ("Snapshot",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
