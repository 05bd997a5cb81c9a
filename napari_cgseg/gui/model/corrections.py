"""The user's corrections, their undo history, and the constraints that they become."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from napari_cgseg.gui.model.label_stack import Painting
from napari_cgseg.gui.model.view import View
from napari_cgseg.solver.constraints.kinds import (
    Apart,
    Constraint,
    Exclude,
    Include,
    Lock,
    Together,
)

TITLES = {
    "merge": "Merge",
    "split": "Split",
    "cell": "This is a cell",
    "background": "This is background",
    "lock": "Lock",
    "together": "Together",
    "apart": "Apart",
}


@dataclass(frozen=True, eq=False)
class Correction:
    """One gesture, recorded by place and not by element, so that it outlives the elements.

    Attributes
    ----------
    kind
        A key of `TITLES`.
    frame
        Where it applies.
    marks
        From `View.mark`: the two sides of a split or an apart, otherwise one.
    place
        A point of the input to name it by and to zoom to.
    """

    kind: str
    frame: int
    marks: tuple[np.ndarray, ...]
    place: tuple[float, ...]

    @property
    def title(self) -> str:
        return f"{TITLES[self.kind]} at ({', '.join(f'{x:.0f}' for x in self.place)})"

    def overrules(self, conflicting: Sequence["Correction"]) -> list["Correction"]:
        """The later word wins. Merges never disagree: together they are merely too large."""
        others = [each for each in conflicting if each is not self]
        return [each for each in others if not each.kind == self.kind == "merge"]

    def elements(self, view: View) -> np.ndarray:
        return np.unique(np.concatenate([view.elements(mark) for mark in self.marks]))

    def constraints(self, view: View) -> Iterator[Constraint]:
        """What this means for the elements of ``view``; nothing if it has none there."""
        first, *others = (view.elements(mark).tolist() for mark in self.marks)
        if not first:
            return
        if self.kind in ("merge", "together"):
            yield Include(first[0])
            yield from (Together(first[0], element) for element in first[1:])
        elif self.kind in ("split", "apart"):
            second = [element for element in others[0] if element not in first]
            yield from (Apart(a, b) for a, b in product(first, second))
            if self.kind == "split":
                # Otherwise the cheapest way to obey is often to drop the smaller side.
                for side in filter(None, (first, second)):
                    yield Include(side[np.argmin(view.problem.theta[side])])
        elif self.kind == "lock":
            yield Lock(tuple(first))
        else:
            yield from map(Include if self.kind == "cell" else Exclude, first)


@dataclass
class Edits:
    """All that the user did by hand to one input."""

    corrections: tuple[Correction, ...] = ()
    paintings: dict[int, Painting] = field(default_factory=dict)
    past: list[tuple[Correction, ...]] = field(default_factory=list)
    future: list[tuple[Correction, ...]] = field(default_factory=list)

    def in_frame(self, frame: int) -> tuple[Correction, ...]:
        return tuple(each for each in self.corrections if each.frame == frame)

    def replace(self, corrections: Sequence[Correction]) -> None:
        """Change the corrections in one step that can be undone."""
        self.past.append(self.corrections)
        self.future.clear()
        self.corrections = tuple(corrections)

    def undo(self) -> None:
        if self.past:
            self.future.append(self.corrections)
            self.corrections = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.corrections)
            self.corrections = self.future.pop()

    def refuse_last(self) -> None:
        """Take back the last step for good."""
        self.corrections = self.past.pop()


def titles(corrections: Sequence[Correction]) -> str:
    return " and ".join(f"“{each.title}”" for each in corrections)


def explain_conflict(corrections: Sequence[Correction], view: View) -> str:
    """Say why no answer obeys ``corrections``, and what to do."""
    named, problem = titles(corrections) or "The corrections", view.problem
    joining = [each.elements(view) for each in corrections if each.kind in ("merge", "lock")]
    if joining and len(joining) == len(corrections):
        members = np.unique(np.concatenate(joining))
        places = problem.positions[members]
        radius = np.linalg.norm(places[:, None] - places, axis=2).max(axis=1).min()
        area = problem.areas[members].sum()
        advice = [f"radius to {math.ceil(radius)}"] * bool(radius > problem.max_radius)
        advice += [f"area to {math.ceil(area)}"] * bool(area > problem.max_area)
        if advice:
            return f"{named}: that cell is too large. Raise the max cell {' and '.join(advice)}."
    if len(corrections) > 1:
        return f"{named} cannot hold at once. Remove one of them in the Correct tab."
    return f"{named} cannot hold with these settings."
