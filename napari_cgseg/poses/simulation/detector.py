"""A simulated detector: true poses in, noisy candidates out."""

from dataclasses import dataclass

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.skeleton import Skeleton, part_key


@dataclass(frozen=True)
class DetectorNoise:
    """The faults of a simulated detector. Distances are in long limbs; rates are per part.

    Attributes
    ----------
    jitter
        Standard deviation of a position; twice this for a hidden part.
    misses, hidden_misses
        How often a visible and a hidden part go unreported.
    duplicates
        The mean number of extra candidates near a reported one.
    mirrored
        How often a part is also reported at the place of its left or right twin.
    clutter
        The mean number of false candidates scattered around an individual.
    most_per_part
        Only this many candidates of a part are kept, by score.
    """

    jitter: float = 0.06
    misses: float = 0.03
    hidden_misses: float = 0.25
    duplicates: float = 0.5
    mirrored: float = 0.1
    clutter: float = 0.4
    most_per_part: int = 15


def simulate_detections(
    people: np.ndarray,
    scales: np.ndarray,
    skeleton: Skeleton,
    rng: np.random.Generator,
    noise: DetectorNoise = DetectorNoise(),
    visible: np.ndarray | None = None,
) -> tuple[Frame, np.ndarray]:
    """Simulate the candidates of one picture.

    Parameters
    ----------
    people : (k, parts, 2) array
        True positions, NaN where absent.
    scales : (k,) array
        The length of a long limb of each individual.
    visible : (k, parts) array, optional
        False for hidden parts.

    Returns
    -------
    Frame
        The candidates, in random order.
    numpy.ndarray
        The individual that each came from, -1 for false ones.
    """
    person, part = np.nonzero(~np.isnan(people[..., 0]))
    place, size = people[person, part], scales[person, None]
    hidden = np.zeros(len(part), bool) if visible is None else ~visible[person, part]
    blocks = []

    def report(
        rows: np.ndarray, at: np.ndarray, spread: float, score: np.ndarray, is_real: bool
    ) -> np.ndarray:
        at = at + rng.normal(0, spread, at.shape) * size[rows] * (1 + hidden[rows, None])
        owner = person[rows] if is_real else np.full(len(rows), -1)
        blocks.append(np.column_stack([at, part[rows], score, owner]))
        return at

    chance = np.where(hidden, noise.hidden_misses, noise.misses)
    seen = np.flatnonzero(rng.random(len(part)) >= chance)
    score = rng.beta(np.where(hidden[seen], 3, 6), np.where(hidden[seen], 3, 1.8))
    found = report(seen, place[seen], noise.jitter, score, True)
    again = np.repeat(np.arange(len(seen)), rng.poisson(noise.duplicates, len(seen)))
    weaker = score[again] * rng.uniform(0.4, 1.0, len(again))
    report(seen[again], found[again], 1.7 * noise.jitter, weaker, True)

    twin_place = people[person, _twins(skeleton)[part]]
    has_twin = np.abs(twin_place - place).sum(axis=1) > 0
    swapped = np.flatnonzero(has_twin & (rng.random(len(part)) < noise.mirrored))
    report(swapped, twin_place[swapped], noise.jitter, rng.beta(2.5, 4, len(swapped)), False)
    stray = np.repeat(np.arange(len(part)), rng.poisson(noise.clutter, len(part)))
    report(stray, place[stray], 2.0, rng.beta(2, 5, len(stray)), False)

    table = np.concatenate(blocks)
    table = table[np.lexsort((-table[:, 3], table[:, 2]))]
    rank = np.arange(len(table)) - np.searchsorted(table[:, 2], table[:, 2])
    table = rng.permutation(table[rank < noise.most_per_part])
    return Frame(table[:, :2], table[:, 2], table[:, 3]), table[:, 4].astype(int)


def _twins(skeleton: Skeleton) -> np.ndarray:
    """Return each part's counterpart on the other side, or the part itself."""
    keys = [part_key(name) for name in skeleton.parts]
    others = [{"l": "r", "r": "l"}.get(key[:1], key[:1]) + key[1:] for key in keys]
    return np.array([keys.index(key) if key in keys else own for own, key in enumerate(others)])
