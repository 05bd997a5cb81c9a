"""From a frame's observation to its step of the movie's program."""

from typing import NamedTuple

import numpy as np

from napari_cgseg.cells.candidates.candidates import OWN, SPOT
from napari_cgseg.tracks.cells.features import Observation, as_if_touching
from napari_cgseg.tracks.cells.weights import learned
from napari_cgseg.tracks.program import Step


class Balance(NamedTuple):
    """How the kinds of evidence are weighed against each other.

    Attributes
    ----------
    candidate, own, other
        A candidate costs its negative log odds times the first, plus one of the other two.
    ending
        Added to each start and end of a track.
    reward
        The most that a sure link earns. Debris links as surely as cells do, so it is small.
    """

    candidate: float = 1.0
    own: float = 0.0
    other: float = 0.0
    ending: float = 1.0
    reward: float = 1.0
    missed: float = 0.0
    appear: float = 1.0
    link: float = 1.0


_LEAST_ODDS = -9.0


def costs_of(seen: Observation, is_yeast: bool = True, balance: Balance = Balance()) -> Step:  # noqa: B008
    """Judge each candidate, link, start and end.

    Only among budding yeast is a small cell that touches no other likely to be debris.
    """
    cells = seen.cells
    own = cells.kind == OWN
    cost = np.where(own, balance.own, balance.other) - balance.candidate * learned("candidate")(
        seen.candidate if is_yeast else as_if_touching(seen.candidate)
    )
    odds = np.append(learned("link")(seen.link), learned("division")(seen.division))
    kept = odds > _LEAST_ODDS
    links = np.concatenate([seen.links, seen.divisions])[kept]
    appear, vanish = (
        _surprise(learned(name)(getattr(seen, name))) + balance.ending
        for name in ("appear", "vanish")
    )
    appear = appear * balance.appear
    link_cost = (
        balance.link * _surprise(odds[kept] - balance.reward)
        - balance.reward
        + balance.missed * (links[:, 0] > 1)
    )
    return Step(
        cost * ~cells.required,
        appear,
        vanish,
        cells.uses[cells.kind[cells.uses[:, 0]] != SPOT],
        own,
        cells.required,
        links,
        link_cost,
    )


def _surprise(odds: np.ndarray) -> np.ndarray:
    """The negative log of a probability."""
    return np.logaddexp(0, -odds)
