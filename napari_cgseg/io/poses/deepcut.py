"""DeepCut's problem files (``.h5``), which were the paper's input."""

from typing import TYPE_CHECKING

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.poses.checks import indices, numbers
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.humans import PAPER_14

if TYPE_CHECKING:
    import h5py

PROBABILITIES = "part-class-probabilities"


def read_deepcut(file: "h5py.File") -> Detections:
    """Give each detection its likeliest part, since a key-point has exactly one here."""
    part_count = len(PAPER_14.parts)
    positions = _table(file, "coordinates-vertices", 2)[:, ::-1]
    probabilities = _probabilities(_table(file, PROBABILITIES, part_count), PROBABILITIES)
    joins = _table(file, "join-probabilities", 5)
    if len(positions) != len(probabilities):
        raise InputError(
            f"coordinates-vertices has {len(positions)} rows, "
            f"but {PROBABILITIES} has {len(probabilities)}"
        )
    links = indices(joins[:, :2], "join-probabilities", len(positions), 2)
    link_parts = indices(joins[:, 2:4], "join-probabilities", part_count, 2)
    affinity = _probabilities(joins[:, 4:], "join-probabilities")[:, 0]
    part = probabilities.argmax(axis=1)
    kept = (part[links] == link_parts).all(axis=1)
    score = probabilities.max(axis=1)
    frame = Frame(positions, part, score, links=links[kept], affinity=affinity[kept])
    return Detections(PAPER_14, [frame], is_sequence=False, is_calibrated=True)


def _table(file: "h5py.File", name: str, columns: int) -> np.ndarray:
    if not hasattr(file.get(name), "shape"):
        raise InputError(f"the array '{name}' is missing")
    values = np.asarray(file[name][()])
    return numbers(values.T if "reverse-shape" in file[name].attrs else values, name, columns)


def _probabilities(values: np.ndarray, name: str) -> np.ndarray:
    wrong = ~((values >= 0) & (values <= 1 + 1e-6))
    if wrong.any():
        row = np.argwhere(wrong)[0, 0]
        raise InputError(f"{name}, row {row}: {values[wrong][0]:g} is not a probability")
    return values
