"""What is measured of each possible link, division, start and end, for the costs to judge.

Nothing here is learned, and nothing depends on the frame rate or on the number of axes.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.cells.candidates.candidates import OWN, SPOT, Candidates
from napari_cgseg.tracks.cells.motion import Flow, Motion, find_motion, flow_at
from napari_cgseg.tracks.cells.shapes import Shapes, towards

REACH = 16
"""The most frames that a link goes back, if the cell was out of view or the frames were bad."""
_MOST_MISSED = 2  # good frames in a row
_NEAREST, _LIKELIEST = 5, 6


class Observation(NamedTuple):
    """One frame. ``links`` and ``divisions`` are as in a `Step`; the rest are rows of features.

    Attributes
    ----------
    shift
        Of the stage since the frame before, in diameters.
    is_bad
        Whether it shows far fewer cells than those before it, as a blank or blurred frame does.
    """

    cells: Candidates
    shapes: Shapes
    shift: np.ndarray
    is_bad: bool
    candidate: np.ndarray
    appear: np.ndarray
    vanish: np.ndarray
    links: np.ndarray
    link: np.ndarray
    divisions: np.ndarray
    division: np.ndarray


class _Pool(NamedTuple):
    """The candidates that links can start from, moved to where they were in the last frame.

    ``missed`` counts the good frames since then in which they were in view and not found.
    """

    shapes: Shapes
    back: np.ndarray
    candidate: np.ndarray
    kind: np.ndarray
    missed: np.ndarray

    def only(self, which: np.ndarray) -> "_Pool":
        return _Pool(self.shapes.only(which), *(field[which] for field in self[1:]))


def observe(frames: Iterable[Candidates], step: np.ndarray, fission: bool) -> Iterator[Observation]:
    """Yield each frame's observation, once the next frame has been seen.

    ``step`` is the size of a pixel along each axis, in diameters.
    """
    pool, last = None, None
    for cells in frames:
        shapes, none = Shapes.of(cells, step), np.zeros(len(cells.kind), int)
        here = _Pool(shapes, none + 1, np.arange(len(none)), cells.kind, none)
        change = _Change(pool or here.only(none[:0]), here, step * cells.pieces.shape, fission)
        if last is not None:
            yield last._replace(vanish=change.vanish()[: len(last.cells.kind)])
        own = candidate_features(cells, shapes, step)
        ends = own, change.appear(own[:, 0]), none  # vanishing waits for the next frame
        last = Observation(
            cells,
            shapes,
            change.motion.shift,
            change.is_bad,
            *ends,
            *change.links(),
            *change.divisions(),
        )
        lost = change.lost()
        pool = _Pool(
            Shapes.join([shapes, lost.shapes]),
            *map(np.concatenate, zip(here[1:], lost[1:], strict=True)),
        )
    if last is not None:
        yield last._replace(vanish=np.zeros((len(last.cells.kind), 0)))


class _Change:
    """From the pool to the candidates of the next frame, in a field of this ``extent``."""

    def __init__(self, pool: _Pool, here: _Pool, extent: np.ndarray, fission: bool) -> None:
        self.pool, self.here, self.extent, self.fission = pool, here, extent, fission
        self.sources = np.flatnonzero((pool.kind == OWN) & (pool.missed == 0))
        self.targets = np.flatnonzero(here.kind == OWN)
        before, after = pool.shapes.only(self.sources), here.shapes.only(self.targets)
        self.motion: Motion = find_motion(before, after)
        shift, matches, beliefs, _ = self.motion
        expected = np.count_nonzero(self._margin(before.centre + shift) > 0)
        self.is_bad = bool(len(self.targets) < 0.5 * expected)
        sure = beliefs[:, 0] > 0.4
        start, end = before.only(sure), after.only(matches[sure, 0])
        moves, weights = end.centre - start.centre, beliefs[sure, 0] ** 2
        self.forward: Flow = flow_at(pool.shapes, start, moves, weights, shift)
        self.backward: Flow = flow_at(here.shapes, end, -moves, weights, -shift)
        self.expected = pool.shapes.centre + self.forward.move
        self.left, self.claimed = np.zeros(len(pool.kind)), np.zeros(len(here.kind))
        self.left[self.sources] = beliefs.sum(axis=1)
        if len(self.targets):
            self.claimed[self.targets] = np.bincount(
                matches.ravel(), beliefs.ravel(), len(self.targets)
            )
        speed = np.median(np.linalg.norm(moves - shift, axis=1)) if sure.any() else 0.1
        self.setting = [
            _log(speed),
            (sure.sum() + 1) / (expected + 2),
            np.log1p(sure.sum()),
            fission,
        ]

    def appear(self, gap: np.ndarray) -> np.ndarray:
        return self._end(self.here, self.backward, self.claimed, gap)

    def vanish(self) -> np.ndarray:
        return self._end(self.pool, self.forward, self.left, self.is_bad)

    def links(self) -> tuple[np.ndarray, np.ndarray]:
        pool, here, count = self.pool, self.here, len(self.here.kind)
        if not count or not len(pool.kind):
            return np.empty((0, 4), int), np.empty((0, 0))
        keys = (np.arange(len(pool.kind))[:, None] * count + self._nearest(_NEAREST)).ravel()
        believed, beliefs = keys[:0], np.zeros(0)
        if len(self.targets):
            believed = (
                self.sources[:, None] * count + self.targets[self.motion.matches[:, :_LIKELIEST]]
            ).ravel()
            beliefs = self.motion.beliefs[:, :_LIKELIEST].ravel()
        keys = np.union1d(keys, believed)
        belief = np.zeros(len(keys))
        belief[np.searchsorted(keys, believed)] = beliefs
        source, target = np.divmod(keys, count)
        features = _rows(
            *self._fit(source, here.shapes.only(target)),
            np.log((belief + 1e-4) / (1.001 - belief)),
            self.left[source] - belief,
            self.claimed[target] - belief,
            _log(
                np.linalg.norm(
                    here.shapes.centre[target]
                    + self.backward.move[target]
                    - pool.shapes.centre[source],
                    axis=1,
                )
            ),
            here.kind[target] != OWN,
            here.kind[target] == SPOT,
        )
        return np.column_stack(
            [pool.back[source], pool.candidate[source], target, 0 * source - 1]
        ), features

    def divisions(self) -> tuple[np.ndarray, np.ndarray]:
        pool, shapes = self.pool, self.here.shapes
        if not self.fission or len(self.here.kind) < 2 or not len(pool.kind):
            return np.empty((0, 4), int), np.empty((0, 0))
        near = self._nearest(9)
        first, second = (near[:, side].ravel() for side in np.triu_indices(near.shape[1], 1))
        source = np.repeat(np.arange(len(near)), len(first) // len(near))
        ndim = shapes.centre.shape[1]
        shares = (shapes.radius[[first, second]] / pool.shapes.radius[source]) ** ndim
        kept = (shares > 0.2).all(axis=0) & (shares < 0.95).all(axis=0) & (shares.sum(axis=0) < 1.5)
        source, first, second = source[kept], first[kept], second[kept]
        one, other = shapes.only(first), shapes.only(second)
        direction, gap = towards(one, other)
        features = _rows(
            *self._fit(source, one.with_partner(other)),
            np.abs(np.log(one.radius / other.radius)),
            np.clip(gap, -0.5, 1.5),
            np.log(pool.shapes.only(source).along(direction)),
            np.log(one.along(direction) * other.along(direction)),
            self.left[source],
            self.claimed[first] + self.claimed[second],
        )
        return np.column_stack([pool.back[source], pool.candidate[source], first, second]), features

    def lost(self) -> _Pool:
        """The pool's cells that were not surely found, moved on to this frame."""
        pool = self.pool
        centre = pool.shapes.centre + self.motion.shift if self.is_bad else self.expected
        sure = np.zeros(len(pool.kind), bool)
        sure[self.sources] = self.motion.beliefs[:, 0] > 0.95
        in_view = self._margin(centre) > 0
        missed = np.where(
            self.is_bad | (~in_view & (pool.missed > 0)), pool.missed, pool.missed + 1
        )
        kept = (pool.kind == OWN) & ~sure & (missed <= _MOST_MISSED) & (pool.back < REACH)
        return _Pool(
            pool.shapes._replace(centre=centre), pool.back + 1, pool.candidate, pool.kind, missed
        ).only(kept)

    def _nearest(self, count: int) -> np.ndarray:
        ranks = list(range(1, min(count, len(self.here.kind)) + 1))
        return KDTree(self.here.shapes.centre).query(self.expected, ranks)[1]

    def _margin(self, points: np.ndarray) -> np.ndarray:
        """How far inside the field points are."""
        return np.minimum(points, self.extent - points).min(axis=1)

    def _fit(self, source: np.ndarray, after: Shapes) -> list[np.ndarray]:
        """How well cells of the pool explain some shapes in the next frame."""
        pool, flow, likeness = self.pool, self.forward, self.motion.likeness
        before = pool.shapes.only(source)
        move = after.centre - before.centre
        error = move - flow.move[source] + 1e-9
        distance = np.linalg.norm(error, axis=1)
        size, form, brightness, contrast = np.arcsinh(likeness.surprises(before, after)).T
        margin = np.minimum(
            self._margin(before.centre) / before.radius, self._margin(after.centre) / after.radius
        )
        return [
            _log(distance),
            _log(distance / before.along(error / distance[:, None])),
            _log(np.linalg.norm(move - self.motion.shift, axis=1)),
            _log(np.linalg.norm(move[:, None] - flow.nearest[source], axis=2).min(axis=1)),
            _log(flow.scatter[source]),
            _log(flow.support[source]),
            size,
            np.abs(size),
            np.clip(np.log(after.radius / before.radius), -1, 1),
            form,
            np.abs(brightness) * likeness.worth[0],
            np.abs(contrast) * likeness.worth[1],
            np.minimum(before.radius, 0.7),
            np.clip(margin, 0, 2),
            pool.missed[source],
            np.log(pool.back[source]),
            pool.kind[source] != OWN,
            pool.kind[source] == SPOT,
            *np.broadcast_arrays(*likeness.worth, np.log(likeness.noise[0]), *self.setting, size)[
                :-1
            ],
        ]

    def _end(
        self, cells: _Pool, flow: Flow, matched: np.ndarray, extra: np.ndarray | bool
    ) -> np.ndarray:
        """Why a track might start or end: it is small, or is out of view in the other frame."""
        shapes = cells.shapes
        return _rows(
            np.minimum(shapes.radius, 0.6),
            np.clip(self._margin(shapes.centre), 0, 1.5),
            np.clip(self._margin(shapes.centre + flow.move), -1, 1.5),
            _log(flow.scatter),
            _log(flow.support),
            np.minimum(matched, 1),
            cells.kind != OWN,
            cells.kind == SPOT,
            extra,
            *self.setting,
        )


def candidate_features(cells: Candidates, shapes: Shapes, step: np.ndarray) -> np.ndarray:
    """Return what its own frame says of each candidate, its gap to a neighbour first."""
    odds, wall, cost, *maps = np.nan_to_num(cells.evidence).T
    margin = np.minimum(shapes.centre, step * cells.pieces.shape - shapes.centre).min(axis=1)
    return _rows(
        _gap_to_neighbour(shapes, shapes.only(cells.kind == OWN)),
        np.clip(odds, -7, 8),
        wall,
        np.clip(cost, -8, 8),
        *maps,
        np.minimum(shapes.radius, 0.5),
        np.clip(margin, 0, 0.6),
        *(cells.kind == kind for kind in range(1, SPOT + 1)),
    )


def as_if_touching(candidate: np.ndarray) -> np.ndarray:
    """Return the features of candidates with no gap to their neighbours."""
    return np.where(np.arange(candidate.shape[1]) == 0, 0, candidate)


def _gap_to_neighbour(shapes: Shapes, others: Shapes) -> np.ndarray:
    """How far each cell is from touching a larger one or one like it, at most a diameter."""
    if not len(others.radius) or not len(shapes.radius):
        return np.ones(len(shapes.radius))
    distance, near = KDTree(others.centre).query(
        shapes.centre, list(range(1, min(4, len(others.radius)) + 1))
    )
    gaps = distance - others.radius[near] - shapes.radius[:, None]
    is_other = (distance > 0.02) & (others.radius[near] > 0.7 * shapes.radius[:, None])
    return np.clip(np.where(is_other, gaps, 1).min(axis=1), -0.2, 1)


def _log(length: np.ndarray | float) -> np.ndarray:
    return np.log(length + 0.02)


def _rows(*columns: object) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.float32)  # type: ignore[arg-type]
