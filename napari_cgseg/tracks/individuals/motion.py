"""How a video's individuals move, measured on the video itself, and the cost of a link."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.individuals import PoseFrame, extents

MISSING = 1.5
"""The cost of a part that only one end of a link has."""
_WORST_PART = 4.0
_SAMPLES = 40
_SPARSE = 50
"""Frames further apart were picked for labelling, however still the animals are."""
_LEAST_SPREAD = 0.02
"""As a share of a body's size: no detector is steadier."""


@dataclass(frozen=True, eq=False)
class Motion:
    """A body drifts as a whole, and each part jitters about it. Lengths are in pixels.

    Attributes
    ----------
    interval
        The usual step between frame numbers, which is the unit of time.
    size
        The diagonal of a usual body.
    inertia
        The share of one step's displacement that the next repeats.
    drift, jitter
        The spread of what inertia does not predict, and of each part's own movement.
    is_continuous
        False if the frames have too little in common for one to say anything about the next.
    keeps_names
        Whether the file's track names mostly follow the bodies, rather than count them.
    """

    interval: float
    size: float
    inertia: float
    drift: float
    jitter: np.ndarray
    is_continuous: bool = True
    keeps_names: bool = True

    def ahead(self, velocity: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """Return how far bodies with these (n, 2) velocities are expected to go in these times."""
        return velocity * (self.inertia * (1 - self.inertia**gaps) / (1 - self.inertia))[:, None]

    def link_costs(
        self, before: np.ndarray, velocity: np.ndarray, gaps: np.ndarray, after: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Compare (n, parts, 2) earlier bodies with (m, parts, 2) later ones.

        Returns
        -------
        costs : (n, m) array
            Negative log likelihoods, from 0; infinite for a body that is out of reach.
        shifts : (n, m, 2) array
            The displacement of the body as a whole.
        """
        expected = self.ahead(velocity, gaps)
        return _link_costs(before, expected, gaps, after, self.size, self.drift, self.jitter)


def measure_motion(frames: Sequence[PoseFrame]) -> Motion:
    """Match individuals by nearness in some runs of three frames of one video."""
    interval = float(np.median(np.diff([f.number for f in frames]))) if len(frames) > 1 else 1.0
    count, seen = frames[0].points.shape[1], [frame for frame in frames if len(frame)]
    starts = np.unique(np.linspace(0, max(len(seen) - 3, 0), _SAMPLES).astype(int)).tolist()
    matches = {
        index: _match(seen[index], seen[index + 1])
        for index in sorted({start + step for start in starts for step in (0, 1)})
        if index + 1 < len(seen)
    }
    sizes = np.concatenate([np.zeros(0), *(extents(seen[n].points) for n in starts if seen)])
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
    if not matches:
        return Motion(interval, size or 1.0, 0.0, size or 1.0, np.full(count, size or 1.0))
    shifts, residuals, agreeing, spacings = (
        np.concatenate([match[field] for match in matches.values()]) for field in range(2, 6)
    )
    step = float(np.median(np.hypot(*shifts.T)))
    is_continuous = step < (size or 0.3 * float(np.median(spacings)))
    is_continuous &= len(seen) > 2 and interval <= _SPARSE
    # Single points have no size, and are given that of a few steps.
    size = size or 10 * step or min(float(np.median(spacings)) / 10, 1.0) or 1.0
    earlier, later = _successive_shifts(matches)
    speeds = (earlier**2).sum(axis=1)
    inertia, least = 0.0, _LEAST_SPREAD * size
    if is_continuous and speeds.any():
        repeated = (earlier * later).sum(axis=1)[speeds > 0] / speeds[speeds > 0]
        inertia = float(np.clip(np.median(repeated), 0, 0.99))
        step = float(np.median(np.hypot(*(later - inertia * earlier).T)))
    ranked, known = np.sort(residuals, axis=0), np.isfinite(residuals).sum(axis=0)
    jitter = np.nan_to_num(ranked[known // 2 - (known == 0), np.arange(count)], nan=size)
    keeps_names = not is_continuous or len(agreeing) < 10 or agreeing.mean() > 0.7
    return Motion(
        interval,
        size,
        inertia,
        max(step, least),
        np.maximum(jitter, least),
        is_continuous,
        bool(keeps_names),
    )


def _match(first: PoseFrame, second: PoseFrame) -> tuple[np.ndarray, ...]:
    """Return the matched rows and columns, and of each match what `measure_motion` pools."""
    shifts = _shifts(first.points, second.points)
    rows, columns = linear_sum_assignment(np.sqrt(np.linalg.norm(shifts, axis=2)))
    moves = second.points[columns] - first.points[rows] - shifts[rows, columns, None]
    names = [[each.track for each in frame.described()] for frame in (first, second)]
    pairs = ((names[0][row], names[1][column]) for row, column in zip(rows, columns, strict=True))
    agreeing = np.array([a == b for a, b in pairs if a and b], bool)
    apart = np.linalg.norm(_shifts(first.points, first.points), axis=2)
    np.fill_diagonal(apart, np.inf)
    residuals = np.linalg.norm(moves, axis=2)
    return rows, columns, shifts[rows, columns], residuals, agreeing, apart.min(axis=1)


def _successive_shifts(matches: dict[int, tuple[np.ndarray, ...]]) -> np.ndarray:
    """Return (2, n, 2): the displacements of the same bodies in one step and in the next."""
    found = []
    for index, (_, arrivals, shifts, *_) in matches.items():
        if index + 1 in matches:
            onward = dict(zip(matches[index + 1][0].tolist(), matches[index + 1][2], strict=True))
            found += [
                (s, onward[n])
                for n, s in zip(arrivals.tolist(), shifts, strict=True)
                if n in onward
            ]
    return np.reshape(found, (-1, 2, 2)).swapaxes(0, 1)


@kernel
def part_cost(miss: float, spread: float) -> float:
    """The cost of a part that lies ``miss`` from where it is expected. Limbs do jump at times."""
    return min(1.5 * np.log1p((miss / spread) ** 2 / 4), _WORST_PART)


@kernel
def _link_costs(
    before: np.ndarray,
    expected: np.ndarray,
    gaps: np.ndarray,
    after: np.ndarray,
    size: float,
    drift: float,
    jitter: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    costs, shifts = np.full((len(before), len(after)), np.inf), _shifts(before, after)
    for row in range(len(before)):
        gap, own_size = max(gaps[row], 1.0), _extent(before[row])
        for column in range(len(after)):
            # Whoever is nearer the camera moves further.
            zoom = max(min(own_size, _extent(after[column])) / size, 1.0)
            down, right = shifts[row, column, 0], shifts[row, column, 1]
            miss = np.hypot(down - expected[row, 0], right - expected[row, 1]) / zoom
            if miss > 1.5 * size + 6 * drift * gap:
                continue
            cost = 2 * np.log1p((miss / (drift * gap)) ** 2 / 4) + 3 * np.log(gap)
            for part in range(len(jitter)):
                first, second = before[row, part], after[column, part]
                if np.isnan(first[0]) or np.isnan(second[0]):
                    cost += MISSING * (np.isnan(first[0]) != np.isnan(second[0]))
                else:
                    moved = np.hypot(second[0] - first[0] - down, second[1] - first[1] - right)
                    cost += part_cost(moved, jitter[part] * zoom * np.sqrt(gap))
            costs[row, column] = cost
    return costs, shifts


@kernel
def _shifts(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the median displacement of the parts that two bodies share, or that of their first."""
    shifts, ranked = np.zeros((len(before), len(after), 2)), np.empty(before.shape[1])
    for row in range(len(before)):
        for column in range(len(after)):
            for axis in range(2):
                count, start, end = 0, np.nan, np.nan
                for part in range(before.shape[1]):
                    first, second = before[row, part, axis], after[column, part, axis]
                    start = first if np.isnan(start) else start
                    end = second if np.isnan(end) else end
                    if not np.isnan(second - first):
                        place = count
                        while place and ranked[place - 1] > second - first:
                            ranked[place] = ranked[place - 1]
                            place -= 1
                        ranked[place], count = second - first, count + 1
                middle = (ranked[count // 2] + ranked[max(count - 1, 0) // 2]) / 2
                shifts[row, column, axis] = middle if count else end - start
    return shifts


@kernel
def _extent(points: np.ndarray) -> float:
    total = 0.0
    for axis in range(2):
        low, high = np.inf, -np.inf
        for value in points[:, axis]:
            if not np.isnan(value):
                low, high = min(low, value), max(high, value)
        total += (high - low) ** 2
    return np.sqrt(total)
