"""Find the mother of each bud.

A bud stays at one place on its mother and points at her, and a mother carries one bud at a time.
"""

from collections.abc import Mapping, Sequence
from threading import Event

import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.tracks.binary import Binary, solve_binary
from napari_cgseg.tracks.cells.history import History
from napari_cgseg.tracks.cells.shapes import towards
from napari_cgseg.tracks.cells.weights import learned

_FRAMES = 14  # for which a bud is watched at most
_GROWN = 0.8  # of its mother's radius: a bud this large may have been released
_SUREST = 6.0  # log odds; real outlines have faults that simulated ones lack
_NO_MOTHER = -4.0
"""The log odds below which a track is given no mother."""
_BUSY = 8.0
"""The cost of a second bud while the first is tiny. It falls to 0 as the first grows."""
_TINY, _RELEASED = 0.48, 0.72  # of the mother's radius
_GIVEN = 50.0
_SECONDS = 30.0


def mother_features(history: History) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return pairs of a track's first row and a larger neighbour's row, and their features."""
    shapes = history.shapes
    buds, mothers = history.neighbours(history.first[history.frame[history.first] > 0], 7)
    near = towards(shapes.only(buds), shapes.only(mothers))[1] < 0.45
    kept = near & (shapes.radius[buds] < shapes.radius[mothers])
    buds, mothers = buds[kept], mothers[kept]
    seen, measures, directions = [], [], []
    for later in range(_FRAMES):
        rows = history.later(buds, later), history.later(mothers, later)
        bud, mother = map(shapes.only, rows)
        direction, gap = towards(bud, mother)
        seen.append(
            (np.minimum(*rows) >= 0) & ((bud.radius < _GROWN * mother.radius) | (later < 2))
        )
        pointing = np.log(bud.along(direction)), np.log(mother.along(direction))
        measures.append([np.clip(gap, -0.3, 0.8), *pointing, bud.radius, mother.radius])
        directions.append(direction)
    weights, values = np.array(seen, float), np.array(measures)
    count = weights.sum(axis=0)

    def mean(of: np.ndarray, by: np.ndarray = weights) -> np.ndarray:
        return (by[:, None] * of).sum(axis=0) / by.sum(axis=0)

    average = mean(values)
    spread = np.sqrt(mean(np.square(values - average)))
    early = mean(values, weights * 0.6 ** np.arange(_FRAMES)[:, None])
    # The form of a tiny bud is mostly noise.
    pointing = mean(values, weights * values[:, 3] ** 2)[1]
    wander = np.sqrt(
        np.maximum(1 - np.square(mean(np.array(directions).swapaxes(1, 2))).sum(axis=0), 0)
    )
    own = [
        early[0],
        average[0],
        np.log(spread[0] + 0.01),
        pointing,
        np.log(wander + 0.02),
        spread[2],
    ]
    own.append(spread[4] / (spread[3] + 0.02))
    best = np.full((len(shapes.radius), len(own)), np.inf)
    signed = np.array(own).T * (1, 1, 1, -1, 1, 1, 1)
    np.minimum.at(best, buds, signed)
    sizes = np.minimum(values[0, 3], 0.5), np.minimum(values[0, 4], 0.55), spread[3]
    return (
        buds,
        mothers,
        np.column_stack(
            [*own, signed - best[buds], early[2], *sizes, _youth(history, mothers), np.log(count)]
        ),
    )


def _youth(history: History, rows: np.ndarray) -> np.ndarray:
    """From 1 for a cell just born to 0 for a mature one, timed by how fast buds grow."""
    radius = history.shapes.radius
    small = np.flatnonzero((radius > 0.12) & (radius < 0.3))
    later = history.later(small, 1)
    steps = (radius[later] - radius[small])[later >= 0]
    pace = np.clip(steps, -0.1, 0.15).mean() if len(steps) else 1.0
    birth = history.first[np.searchsorted(history.track[history.first], history.track[rows])]
    age = radius[birth] + max(pace, 1e-3) * (history.frame[rows] - history.frame[birth])
    return (radius[birth] < 0.27) * np.maximum(1 - age, 0)


def find_mothers(
    history: History, known: Mapping[int, int], dead: Sequence[int], stop: Event | None
) -> dict[int, tuple[int, float]]:
    """Return, by the track of a bud, its mother's track and the chance that she is the one.

    All mothers are chosen together, by an exact program.

    Parameters
    ----------
    known
        By the track of a bud, a row of the mother that the user gave it.
    dead
        Rows from which on a track has no more buds.
    """
    buds, mothers, features = mother_features(history)
    gain = _SUREST * np.tanh(learned("mother")(features) / _SUREST) - _NO_MOTHER
    for bud_track, row in known.items():
        own = history.track[buds] == bud_track
        gain[own] = _GIVEN * (history.track[mothers[own]] == history.track[row])
    for row in dead:
        gain[(history.track[mothers] == history.track[row]) & (mothers >= row)] = 0
    buds, mothers, gain = buds[gain > 0], mothers[gain > 0], gain[gain > 0]
    if not len(buds):
        return {}
    first, second, penalty = _clashes(history, buds, mothers)
    bud = np.unique(buds, return_inverse=True)[1]
    # One row a bud, and for each clash: first + second - paid ≤ 1.
    pairs, clash = np.arange(len(bud)), np.arange(len(penalty))
    rows = np.concatenate([bud, np.tile(bud.max() + 1 + clash, 3)])
    columns = np.concatenate([pairs, first, second, len(bud) + clash])
    matrix = csc_array((np.where(columns < len(bud), 1.0, -1.0), (rows, columns)))
    none = np.zeros(matrix.shape[1], bool)
    program = Binary(np.append(-gain, penalty), matrix, np.ones(matrix.shape[0]), none)
    chosen = solve_binary(program, lambda _: none, _SECONDS, stop).chosen[: len(bud)]

    np.subtract.at(gain, first, penalty * chosen[second])
    np.subtract.at(gain, second, penalty * chosen[first])
    odds = np.exp(gain + _NO_MOTHER)
    chance = odds / (np.bincount(bud, odds) + 0.3)[bud]
    found = zip(history.track[mothers][chosen].tolist(), chance[chosen].tolist(), strict=True)
    return dict(zip(history.track[buds][chosen].tolist(), found, strict=True))


def _clashes(history: History, buds: np.ndarray, mothers: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the pairs of pairs in which one mother would carry two buds, and their costs."""
    by_mother: dict[int, list[int]] = {}
    pairs = [(0, 0)]
    for pair in np.argsort(history.frame[buds], kind="stable").tolist():
        earlier = by_mother.setdefault(int(history.track[mothers[pair]]), [])
        pairs += [(other, pair) for other in earlier[-8:]]
        earlier.append(pair)
    first, second = np.array(pairs)[1:].T
    older = history.later(buds[first], history.frame[buds[second]] - history.frame[buds[first]])
    radius = history.shapes.radius
    # A bud that is already large when first seen was born when the other was smaller.
    size = np.sqrt(np.maximum(radius[older] ** 2 - radius[buds[second]] ** 2, 0))
    grown = (size / np.minimum(radius[mothers[second]], 0.5) - _TINY) / (_RELEASED - _TINY)
    penalty = _BUSY * np.clip(1 - grown, 0, 1) * (older >= 0)
    return first[penalty > 0], second[penalty > 0], penalty[penalty > 0]
