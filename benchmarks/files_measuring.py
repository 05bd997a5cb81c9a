"""Time `cgseg segment`, and take its peak memory, in a process of its own."""

import json
import time
from pathlib import Path
from typing import Any

from measuring import peak_bytes

DIAMETER = 28


def simulated_field(side: int) -> Any:
    """Return a crowded 16-bit field. Segmenting it here leaves the kernels compiled on disk."""
    import numpy as np

    from napari_cgseg import segment
    from napari_cgseg.cells.simulation.yeast import simulate_colony

    image, _ = simulate_colony(0, (side, side), DIAMETER, coverage=0.5)
    image = np.interp(image, (image.min(), image.max()), (300, 3800)).astype(np.uint16)
    segment(image, diameter=DIAMETER)
    return image


def measure(path: Path, repeats: int = 1) -> dict[str, Any]:
    """Run the command, from reading to writing; seconds are the median, without start-up."""
    import statistics

    from napari_cgseg import sample_colony, segment
    from napari_cgseg.cli.main import main

    segment(sample_colony()[0][:128, :128], diameter=DIAMETER)
    out = path.with_suffix("")
    call = ["segment", str(path), "-o", str(out), "--diameter", str(DIAMETER), "--force", "-q"]
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        if main(call) != 0:
            raise SystemExit(f"cgseg failed on {path}")
        seconds.append(time.perf_counter() - start)
    peak = peak_bytes()
    report = json.loads((out / f"{path.stem}_report.json").read_text(encoding="utf-8"))
    return {
        "seconds": statistics.median(seconds),
        "peak": peak,
        "cells": sum(len(frame["groups"]) for frame in report.get("frames", [report])),
        "status": report["status"],
    }
