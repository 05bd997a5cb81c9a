"""The costs θ and φ of one frame, as negative log odds."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.special import expit

from napari_cgseg.errors import InputError
from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.skeleton import MAX_PARTS, Skeleton
from napari_cgseg.poses.costs import instances
from napari_cgseg.poses.costs.evidence import affinities, logit, point_features
from napari_cgseg.poses.costs.model import PoseModel
from napari_cgseg.poses.costs.votes import vote_scales

MAX_PAIRS = 5_000_000
DUPLICATE_RADIUS = 0.3
"""In long limbs: at this distance, two key-points of a part are as likely one as two."""
VOTED_DUPLICATE_RADIUS = 0.8
"""The same for a dense detector, whose several modes for one part lie further apart."""
_DUPLICATE_WEIGHT = 3.0
_SMALL_SKELETON = 8
_LINK_RANGE = (-9.0, 6.0)
_CROWD_ODDS = 1.8
"""The regressions include the odds against any pair in a crowd, about 1 to 6. A key-point
has several links and should not pay those odds on each, so they are taken out."""
_SCORE_PREFERENCE = 0.3
_BATCH = 100_000

PartPairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Costs:
    """θ for each key-point, and φ for pairs of two parts (links) and of one part (twins).

    ``own_theta`` is θ before the charge for being a probable duplicate. ``person`` is there
    if the file's own grouping is among the evidence, and is -1 where that is not believed.
    """

    theta: np.ndarray
    own_theta: np.ndarray
    links: np.ndarray
    link_costs: np.ndarray
    twins: np.ndarray
    twin_costs: np.ndarray
    person: np.ndarray | None = None


def default_offset(skeleton: Skeleton, costs: Costs) -> float:
    """Return a Γ offset that a sure key-point cannot pay, but a few linked ones can.

    One is enough where the file says that it is an individual, or where a body has no more.
    """
    if costs.person is not None:
        return instances.OFFSET
    return min(12.0, 1.5 * len(skeleton.parts)) if len(skeleton.parts) > 1 else 0.0


@lru_cache(maxsize=32)
def linked_parts(skeleton: Skeleton, measured: PartPairs) -> np.ndarray:
    """Choose the pairs of parts that get a φ.

    With one global part this is the paper's tree of limbs, plus that part's link to
    every other. With several, any of them may be absent, so parts two limbs apart
    are linked as well. Pairs that the detector ``measured`` are always used.
    """
    count = len(skeleton.parts)
    reach = 1 if len(skeleton.global_parts) == 1 else 2
    hub = skeleton.index(skeleton.global_parts[0])
    pairs = [
        pair
        for pair in combinations(range(count), 2)
        if skeleton.hops[pair] <= reach
        or hub in pair
        or pair in measured
        or count <= _SMALL_SKELETON
    ]
    return np.array(pairs, int).reshape(-1, 2)


def pairs_between(frame: Frame, part_pairs: np.ndarray) -> np.ndarray:
    """List every pair of key-points of the (k, 2) given parts, as (m, 2), each once."""
    sizes = np.bincount(frame.part, minlength=MAX_PARTS)
    total = int(sizes[part_pairs[:, 0]] @ sizes[part_pairs[:, 1]])
    if total > MAX_PAIRS:
        raise InputError(
            f"frame {frame.number}: its {len(frame):,} key-points make {total:,} pairs, above the "
            f"limit of {MAX_PAIRS:,}; raise the minimum score or split the picture"
        )
    members = np.argsort(frame.part, kind="stable")
    return _pairs(members, sizes.cumsum(), sizes, part_pairs, total)


@kernel
def _pairs(
    members: np.ndarray, stops: np.ndarray, sizes: np.ndarray, part_pairs: np.ndarray, most: int
) -> np.ndarray:
    pairs, count = np.empty((most, 2), np.int64), 0
    for row in range(len(part_pairs)):
        first, second = part_pairs[row, 0], part_pairs[row, 1]
        for a in range(stops[first] - sizes[first], stops[first]):
            for b in range(stops[second] - sizes[second], stops[second]):
                if first != second or a < b:
                    pairs[count, 0], pairs[count, 1] = members[a], members[b]
                    count += 1
    return pairs[:count]


def body_scales(frame: Frame, model: PoseModel) -> np.ndarray:
    """Return the length in pixels of a long limb at each key-point."""
    if frame.has_votes:
        return vote_scales(frame, model.geometry.lengths)
    return model.geometry.scales(frame)


def frame_costs(
    frame: Frame, model: PoseModel, part_pairs: np.ndarray, *, is_calibrated: bool = False
) -> Costs:
    """Compute the costs of a frame.

    Parameters
    ----------
    frame, model
        They must have the same parts.
    part_pairs
        From `linked_parts`.
    is_calibrated
        Take the frame's scores and affinities as probabilities. The model then
        serves only for the pairs that the frame leaves out.
    """
    part_count = len(model.skeleton.parts)
    links = pairs_between(frame, part_pairs)
    twins = pairs_between(frame, np.arange(part_count).repeat(2).reshape(-1, 2))
    scales = body_scales(frame, model)
    theta = -point_features(frame) @ model.calibration.point_weights
    # A dense graph repeats the same evidence. Weighing it as two links a part keeps
    # the offsets meaning the same for every skeleton.
    weight = min(1.0, 2 * part_count / max(len(part_pairs), 1))
    odds = _link_odds(frame, model, scales, links)
    first, second = twins.T
    gaps = np.hypot(*(frame.positions[first] - frame.positions[second]).T)
    # A body of one part has no size by which to tell a duplicate from a neighbour.
    gaps = gaps / np.sqrt(scales[first] * scales[second]) if part_count > 1 else gaps + np.inf
    if instances.is_grouped(frame):
        given = instances.Instances.of(frame, twins, gaps)
        odds = given.link_odds(links, odds, model.skeleton.hops)
        links, link_costs = given.with_barriers(links, -weight * odds)
        theta = given.theta
        return Costs(theta, theta, links, link_costs, twins, given.twin_costs, given.person)
    radius = DUPLICATE_RADIUS if frame.votes is None else VOTED_DUPLICATE_RADIUS
    link_costs = -weight * odds
    twin_costs = -_DUPLICATE_WEIGHT * (-4.0 * np.log(gaps / radius + 1e-9)).clip(-4.0, 3.0)
    if is_calibrated:
        theta = -logit(frame.score)
        link_costs = _given(frame, links, link_costs)
        return Costs(theta, theta, links, link_costs, twins, _given(frame, twins, twin_costs))
    # θ is paid by duplicates too, so only φ can make the better candidate the global one.
    preference = weight * _SCORE_PREFERENCE * np.log(frame.score.clip(0.05, 1))
    link_costs -= preference[links[:, 0]] + preference[links[:, 1]]
    charged = _charge_duplicates(frame, theta, twins, twin_costs)
    return Costs(charged, theta, links, link_costs, twins, twin_costs)


def _link_odds(frame: Frame, model: PoseModel, scales: np.ndarray, links: np.ndarray) -> np.ndarray:
    odds = np.empty(len(links))
    for start in range(0, len(links), _BATCH):
        batch = links[start : start + _BATCH]
        geometric = model.geometry.log_odds(frame, scales, batch)
        features = model.calibration.link_features(frame, scales, batch, geometric)
        odds[start : start + _BATCH] = features @ model.calibration.link_weights
    return odds.clip(*_LINK_RANGE) + _CROWD_ODDS


def _charge_duplicates(
    frame: Frame, theta: np.ndarray, twins: np.ndarray, twin_costs: np.ndarray
) -> np.ndarray:
    """Make the weaker of two probable duplicates dear, unless it stays with the stronger.

    Their attraction has to be strong, or a full set of duplicates would pay as a
    second individual. Charging nearly all of it to the weaker key-point keeps a
    mere heap of duplicates from paying as one.
    """
    first, second = twins.T
    weaker = np.where(frame.score[second] <= frame.score[first], second, first)
    doubt = np.zeros(len(frame))
    np.maximum.at(doubt, weaker, expit(-twin_costs))
    charge = np.bincount(weaker, np.maximum(-twin_costs, 0.0), len(frame))
    return theta * (1 - doubt) + 0.97 * charge


def _given(frame: Frame, pairs: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    probability = affinities(frame, pairs)
    return np.where(np.isnan(probability), fallback, -logit(probability))
