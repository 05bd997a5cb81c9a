"""Small simulated inputs, and the command run in this process."""

import json
from functools import cache

import numpy as np
import tifffile

from napari_cgseg.cells.simulation.yeast import simulate_colony
from napari_cgseg.cli.main import main

DIAMETER = 24


@cache
def colony(seed=0):
    """Return a simulated 8-bit image of about 15 cells, and its masks."""
    image, masks = simulate_colony(seed, (128, 144), DIAMETER, coverage=0.4)
    return np.interp(image, (image.min(), image.max()), (20, 235)).round().astype(np.uint8), masks


def drifting(frames, seed=0):
    """Return a movie in which the colony moves by two pixels a frame."""
    return np.stack([np.roll(colony(seed)[0], 2 * frame, axis=1) for frame in range(frames)])


def write_tiff(path, data, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, data, **{"photometric": "minisblack"} | options)
    return path


def write_small_problem(path, theta=-1.0):
    """Write two superpixels that make one cell, at a cost of 2θ - 2."""
    path.parent.mkdir(parents=True, exist_ok=True)
    problem = {"kind": "cells", "positions": [[0, 0], [0, 3]], "theta": [theta] * 2, "offset": 1}
    problem |= {"pairs": [[0, 1, -3]], "areas": [4, 4], "max_radius": 5, "max_area": 10}
    path.write_text(json.dumps(problem))
    return path


def cgseg(*arguments):
    """Return the command's exit status."""
    try:
        return main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def report(directory, name):
    return json.loads((directory / f"{name}_report.json").read_text())


def contents(directory):
    """Return the bytes of every file under a folder, hidden ones included."""
    files = filter(lambda path: path.is_file(), directory.rglob("*"))
    return {path.relative_to(directory).as_posix(): path.read_bytes() for path in files}
