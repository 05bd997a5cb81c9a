"""From a frame's observation to its step of the movie's program.

The learned odds judge each thing alone. The constants weigh them against each other, as negative
log odds; on simulated movies, none moves the scores by much.
"""

import numpy as np

from napari_cgseg.cells.candidates.candidates import GONE, OWN, SPOT
from napari_cgseg.tracks.cells.features import Observation, as_if_touching
from napari_cgseg.tracks.cells.weights import learned
from napari_cgseg.tracks.program import Step

_DEAREST = 2.0
"""Of any candidate, so that one that fits the frames on both sides is better than a gap."""
_GAP = 3.0
_ENDING = 2.0
"""Added to each start and end of a track."""
_REWARD = 1.0
"""For a sure link. Debris links as surely as cells do, so it is small, and none into a spot."""
_PLAIN, _GROWN = 2.0, 0.25  # log odds, and a radius in diameters
_FORBIDDEN = 300.0  # more than any links can make up for
_LEAST_ODDS = -9.0


def costs_of(seen: Observation, is_yeast: bool = True) -> Step:
    """Judge each candidate, link, start and end.

    Only among budding yeast is a small cell that touches no other likely to be debris.
    """
    cells, is_spot = seen.cells, seen.cells.kind == SPOT
    features = seen.candidate if is_yeast else as_if_touching(seen.candidate)
    cost = np.clip(-learned("candidate")(features), np.where(is_spot, -2, -np.inf), _DEAREST)
    odds = np.append(learned("link")(seen.link), learned("division")(seen.division))
    links = np.concatenate([seen.links, seen.divisions])[odds > _LEAST_ODDS]
    link_cost = _surprise(odds[odds > _LEAST_ODDS] - _REWARD) - _REWARD * ~is_spot[links[:, 2]]
    appear, vanish = (
        _surprise(learned(name)(getattr(seen, name))) + _ENDING for name in ("appear", "vanish")
    )
    uses = cells.uses[~is_spot[cells.uses[:, 0]]]
    # A grown cell that is plain to see is no debris, even if nothing links to it. So its pieces
    # repay a start and an end, to whichever candidates use them.
    plain = (cells.kind == OWN) & (cost < -_PLAIN) & (seen.shapes.radius > _GROWN)
    owner, piece = uses.T
    share = (plain * (appear + vanish))[owner] / np.bincount(owner)[owner]
    cost = cost - np.bincount(owner, np.bincount(piece, share)[piece], len(cost))
    return Step(
        cost=np.where(cells.kind == GONE, _FORBIDDEN, cost * ~cells.required),
        appear=appear,
        vanish=vanish,
        uses=uses,
        usual=cells.kind == OWN,
        required=cells.required,
        links=links,
        link_cost=link_cost + _GAP * (links[:, 0] > 1),
    )


def _surprise(odds: np.ndarray) -> np.ndarray:
    """The negative log of a probability."""
    return np.logaddexp(0, -odds)
