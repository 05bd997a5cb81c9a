"""The grouping that the frame before suggests, as a rival to a frame's own optimum.

Individuals are rows of ``heads``: (k, parts) indices of key-points, or -1.
"""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.poses.bodies.detections import Frame
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.tracks.individuals.motion import MISSING, part_cost

_MARGIN = 1.0
"""By how much a key-point must fit the motion better than the one in use, to be worth a look."""
_BOTH_WAYS = 2.0
"""A key-point is judged by a link from before, and will be by one to the frame after."""
_SWEEPS = 3


def is_in_doubt(frame: Frame, expected: np.ndarray, own: np.ndarray, jitter: np.ndarray) -> bool:
    """Whether some key-point fits an ``expected`` body better than what ``own`` gives that body.

    Both are (k, parts, 2). This needs none of the frame's costs, and most frames stop here.
    """
    return _is_in_doubt(frame.positions, frame.part, expected, own, jitter)


def regroup(
    scene: PoseScene, expected: np.ndarray, jitter: np.ndarray, weight: float
) -> np.ndarray:
    """Return the heads of the ``expected`` bodies, for the least cost in space and time together.

    They start from the nearest key-points, and one part after another is then shared out again.
    ``weight`` scales the frame's costs.
    """
    problem = scene.problem
    phi = np.zeros((problem.size, problem.size))
    phi[tuple(problem.pairs.T)] = phi[tuple(problem.pairs.T[::-1])] = weight * problem.phi
    return _regroup(scene.positions, scene.part, weight * problem.theta, phi, expected, jitter)


@kernel
def _is_in_doubt(
    positions: np.ndarray,
    part: np.ndarray,
    expected: np.ndarray,
    own: np.ndarray,
    jitter: np.ndarray,
) -> bool:
    for body in range(len(expected)):
        for point in range(len(part)):
            kind = part[point]
            wanted = expected[body, kind]
            if not np.isnan(wanted[0]):
                now = _miss(own[body, kind], wanted, jitter[kind])
                if _miss(positions[point], wanted, jitter[kind]) + _MARGIN < now:
                    return True
    return False


@kernel
def _regroup(
    positions: np.ndarray,
    part: np.ndarray,
    theta: np.ndarray,
    phi: np.ndarray,
    expected: np.ndarray,
    jitter: np.ndarray,
) -> np.ndarray:
    heads = np.full(expected.shape[:2], -1)
    for sweep in range(_SWEEPS + 1):
        for kind in range(len(jitter)):
            members = np.nonzero(part == kind)[0]
            # What each key-point adds to each body, beside leaving that part out.
            costs = np.zeros((len(heads), len(members)))
            for body in range(len(heads)):
                wanted = expected[body, kind]
                heads[body, kind], without = -1, 0.0 if np.isnan(wanted[0]) else MISSING
                for column, point in enumerate(members):
                    miss = _miss(positions[point], wanted, jitter[kind])
                    if not sweep:
                        costs[body, column] = miss - 2 * MISSING if without else 0.0
                        continue
                    costs[body, column] = theta[point] + _BOTH_WAYS * (miss - without)
                    for other in heads[body]:
                        costs[body, column] += phi[point, other] if other >= 0 else 0.0
            while costs.size and costs.min() < 0:
                body, column = divmod(int(costs.argmin()), len(members))
                heads[body, kind] = members[column]
                costs[body, :], costs[:, column] = 0.0, 0.0
    return heads


@kernel
def _miss(place: np.ndarray, wanted: np.ndarray, spread: float) -> float:
    distance = np.hypot(place[0] - wanted[0], place[1] - wanted[1])
    return MISSING if np.isnan(distance) else part_cost(distance, spread)
