"""Say whose each track is, after an absence that is longer than the movie's links."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

_NEW, _STRANGER, _TAKEN = 100.0, 200.0, 300.0
"""Costs above that of any likely return: of one more individual, of a return that only a limit
on their number could force, and of taking an identity from a track that will come back."""
_NEAR = 2.0
"""In body sizes."""
_REMEMBERED = 100


class End(NamedTuple):
    """Where a `Stretch` starts or stops. ``name`` numbers the file's track, or is -1."""

    step: int
    place: np.ndarray
    velocity: np.ndarray
    name: int


@dataclass(eq=False)
class Stretch:
    """Frames in a row of one track. ``is_guessed`` if nothing but absence says whose it is."""

    track: int
    first: End
    last: End
    size: float
    identity: int = -1
    is_guessed: bool = False


def give_identities(stretches: Sequence[Stretch], most: int | None, area: np.ndarray) -> None:
    """Fill in the identity of the stretches of one video, which are in order of their start.

    A track keeps its identity. A new one is whoever is missing and fits best, unless one of the
    two passed the edge of the ``area`` (its least and greatest corner) far from the other.
    """
    latest: list[Stretch] = []
    of_track: dict[int, Stretch] = {}
    final = {stretch.track: stretch for stretch in stretches}
    for index, stretch in enumerate(stretches):
        before = of_track.get(stretch.track)
        if before is not None and latest[before.identity] is before:
            stretch.identity = before.identity
        else:
            absent = [each for each in latest if each.last.step < stretch.first.step]
            absent.sort(key=lambda old: (_is_named_as(old, stretch), old.last.step))
            absent = absent[-_REMEMBERED:]
            # Others that appear before anyone else leaves compete for the same identities.
            until = min(
                s.last.step for s in (stretch, *latest) if s.last.step >= stretch.first.step
            )
            rivals = [
                other
                for other in stretches[index : index + max(len(absent), 1)]
                if other is stretch or (other.first.step <= until and other.track not in of_track)
            ]
            may_add = most is None or len(latest) < most or not absent
            costs = np.full((len(rivals), len(absent) + len(rivals) * may_add), _NEW)
            for column, old in enumerate(absent):
                is_over = final[old.track] is old
                costs[:, column] = [_cost(old, new, area) if is_over else _TAKEN for new in rivals]
            column = linear_sum_assignment(costs)[1][0]
            stretch.identity = absent[column].identity if column < len(absent) else len(latest)
            stretch.is_guessed = column < len(absent) and not _is_named_as(absent[column], stretch)
        latest[stretch.identity : stretch.identity + 1] = [stretch]
        of_track[stretch.track] = stretch


def fill_absences(stretches: Sequence[Stretch], doubtful: Sequence[Stretch]) -> None:
    """Give a doubtful stretch to someone who is missing then, and was seen near before or after."""
    lives: dict[int, list[Stretch]] = {}
    for stretch in stretches:
        lives.setdefault(stretch.identity, []).append(stretch)
    for new in doubtful:
        fits = []
        for identity, life in lives.items():
            at = bisect(life, new.first.step, key=lambda each: each.first.step)
            ends = [(old.last, new.first) for old in life[max(at - 1, 0) : at]]
            ends += [(new.last, later.first) for later in life[at : at + 1]]
            if all(first.step < second.step for first, second in ends):
                distance = min(np.linalg.norm(first.place - second.place) for first, second in ends)
                fits.append((distance, identity, at))
        if fits and min(fits)[0] < _NEAR * new.size:
            _, new.identity, at = min(fits)
            lives[new.identity].insert(at, new)


def _is_named_as(old: Stretch, new: Stretch) -> bool:
    return old.last.name == new.first.name >= 0


def _cost(old: Stretch, new: Stretch, area: np.ndarray) -> float:
    if _is_named_as(old, new):
        return -_NEW
    size = max(old.size, new.size)
    distance = float(np.linalg.norm(new.first.place - old.last.place)) / size
    has_passed = _heads_out(old.last.place, old.last.velocity, size, area) or _heads_out(
        new.first.place, -new.first.velocity, size, area
    )
    is_stranger = min(old.last.name, new.first.name) >= 0 or (has_passed and distance > _NEAR)
    return float(np.log1p(distance)) + _STRANGER * is_stranger


def _heads_out(place: np.ndarray, velocity: np.ndarray, size: float, area: np.ndarray) -> bool:
    """Whether a body that is on its way would leave the area within its own length."""
    speed = float(np.linalg.norm(velocity))
    if speed < 0.02 * size:
        return False
    axis = np.abs(velocity).argmax()
    return not area[0, axis] <= place[axis] + velocity[axis] * max(size / speed, 1) <= area[1, axis]
