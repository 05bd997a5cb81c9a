"""Array types that the solver's kernels are compiled for, and ragged arrays."""

import numpy as np
from numpy.typing import NDArray

from napari_cgseg.jit import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ROUNDING = 2.0**-45
"""The allowance for a sum's rounding error, relative to the sum of its terms' sizes.

It is the worst case for 256 terms. Every lower bound has it taken off."""


def starts_of(sizes: Ints) -> Ints:
    """Return where each run of a ragged array begins, and where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, out=starts[1:])
    return starts


@kernel
def entries_of(starts: Ints, runs: Ints) -> tuple[Ints, Ints]:
    """Take some runs of a ragged array: return their new starts, and their entries' old places."""
    taken = np.zeros(len(runs) + 1, np.int64)
    for index, run in enumerate(runs):
        taken[index + 1] = taken[index] + starts[run + 1] - starts[run]
    entries = np.empty(taken[-1], np.int64)
    for index, run in enumerate(runs):
        for step in range(taken[index + 1] - taken[index]):
            entries[taken[index] + step] = starts[run] + step
    return taken, entries


@kernel
def bucketed(labels: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the positions of each label below ``count`` as a ragged array; -1 is left out."""
    starts = np.zeros(count + 2, np.int64)
    for label in labels:
        starts[label + 2] += label >= 0
    for label in range(count):
        starts[label + 2] += starts[label + 1]
    positions = np.empty(starts[-1], np.int64)
    for position, label in enumerate(labels):
        if label >= 0:
            positions[starts[label + 1]] = position
            starts[label + 1] += 1
    return starts[: count + 1], positions


def split_by(labels: Ints) -> list[Ints]:
    """Return the positions of each distinct label, in rising order of label."""
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
