"""Problem files: the costs of a cell or pose problem as JSON, optionally gzipped."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from napari_cgseg.cells.problem.cell_problem import CellProblem
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import peek_text, read_json, write_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.poses.problem.pose_problem import PoseProblem
from napari_cgseg.solver.problem.validation import numbers

VERSION = 1
_COMMON = ("positions", "theta", "offset")
_KINDS: dict[str, tuple[type[CellProblem] | type[PoseProblem], tuple[str, ...]]] = {
    "cells": (CellProblem, (*_COMMON, "areas", "max_radius", "max_area")),
    "pose": (PoseProblem, (*_COMMON, "part", "parts", "global_parts")),
}
_SNIFFED_BYTES = 2**26


def read_problem(path: str | Path) -> CellProblem | PoseProblem:
    """Read a ``.json`` or ``.json.gz`` problem file.

    Raises
    ------
    InputError
        If the file is malformed. The message names the field.
    """
    content = read_json(path)
    check_format(content, "problem", VERSION, path, optional=True)
    try:
        return problem_from(content)
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None


def write_problem(problem: CellProblem | PoseProblem, path: str | Path) -> None:
    """Write a problem file atomically, gzipped if the name ends in ``.gz``."""
    fields = {name: getattr(problem, name) for name in _KINDS[problem.kind][1]}
    listed = zip(problem.pairs.tolist(), problem.phi.tolist(), strict=True)
    pairs = [[*pair, phi] for pair, phi in listed]
    content = {**stamp("problem", VERSION), "kind": problem.kind, **fields, "pairs": pairs}
    write_json(path, content, indent=None)


def looks_like_problem(path: str | Path) -> bool:
    """Tell a problem file from other JSON without parsing it."""
    if not str(path).lower().endswith((".json", ".json.gz")):
        return False
    start = peek_text(path)
    if not re.match(r"\s*\{", start):
        return False
    if '"cgseg-problem"' in start:
        return True
    if not re.search(r'"(kind|positions|theta|pairs|areas|part)"\s*:', start):
        return False
    text = peek_text(path, _SNIFFED_BYTES)  # the fields come in any order
    return '"theta"' in text and bool(re.search(r'"kind"\s*:\s*"(cells|pose)"', text))


def problem_from(content: Mapping[str, Any]) -> CellProblem | PoseProblem:
    """Build a problem from the fields of a problem file."""
    kind = content.get("kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"kind must be 'cells' or 'pose', not {kind!r:.40}")
    build, names = _KINDS[kind]
    for name in (*names, "pairs"):
        if name not in content:
            raise InputError(f"the field {name} is missing")
    pairs = numbers("pairs", content["pairs"], widths=(3,))
    fields = {name: content[name] for name in names}
    fields.update(pairs=pairs[:, :2], phi=pairs[:, 2])
    return build(**fields)
