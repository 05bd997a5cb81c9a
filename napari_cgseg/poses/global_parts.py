"""Add global parts for a frame in which someone lacks all the usual ones.

Every global part slows the solve, so the automatic choice is widened only where it is needed.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.bodies.humans import HUMAN_SKELETONS
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.frame_costs import Costs, PartPairs

_TRUNK = ("l_shoulder", "r_shoulder", "l_hip", "r_hip", "l_knee", "r_knee")
_SURE = -0.4
"""The θ of a key-point that scores 0.6 and is no duplicate."""
_BODY = 4
"""This many sure key-points in different places, near no global one, suggest a person."""


def for_instances(skeleton: Skeleton, part: np.ndarray, person: np.ndarray) -> Skeleton:
    """Make the most central part of each instance global, unless it has a global part."""
    names = skeleton.global_parts
    has_one = np.isin(part, [skeleton.index(name) for name in names])
    for lacking in sorted(set(person.tolist()) - set(person[has_one].tolist()) - {-1}):
        own = part[person == lacking]
        names += (skeleton.parts[own[skeleton.hops[own].sum(axis=1).argmin()]],)
    return skeleton if names == skeleton.global_parts else skeleton.with_global_parts(names)


def has_cut_body(skeleton: Skeleton, frame: Frame, costs: Costs) -> bool:
    """Whether a frame of people seems to show a body without any global part."""
    if skeleton.name not in HUMAN_SKELETONS:
        return False
    is_global = np.isin(frame.part, [skeleton.index(name) for name in skeleton.global_parts])
    is_sure = (costs.theta < _SURE) & ~is_global
    anchors = np.bincount(frame.part[is_global & (costs.own_theta < 1)], minlength=1).max()
    if (np.bincount(frame.part[is_sure]) > anchors).sum() >= _BODY:
        return True
    attracted = costs.links[costs.link_costs < 0]
    is_sure[attracted[is_global[attracted].any(axis=1)]] = False
    return len(set(map(tuple, frame.positions[is_sure].tolist()))) >= _BODY


@lru_cache(maxsize=8)
def for_cut_bodies(skeleton: Skeleton) -> tuple[Skeleton, PartPairs]:
    """Return the skeleton with shoulders, hips and knees as global parts, and pairs to link.

    Those join left and right, which limbs may do only through the neck.
    """
    trunk = sorted(map(skeleton.index, _TRUNK))
    names = (*skeleton.global_parts, *(skeleton.parts[index] for index in trunk))
    return skeleton.with_global_parts(names), tuple(combinations(trunk, 2))
