"""What the user did by hand, recorded by place so that it outlives any change of settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from napari_cgseg.cells.labels.run_length import LabelRuns

TITLES = {
    "merge": "Merge",
    "split": "Split",
    "cell": "This is a cell",
    "background": "This is background",
    "lock": "Lock",
    "paint": "Paint",
    "together": "Together",
    "apart": "Apart",
}


@dataclass(frozen=True, eq=False)
class Edit:
    """One gesture.

    Attributes
    ----------
    kind
        A key of `TITLES`.
    marks
        What it touches: (k, dimensions) pixels of the whole frame, or the indices of points in
        the input. A split or an apart has two, a painting one for each label, and others one.
    place
        A point of the input to name it by and to zoom to.
    labels
        For a painting, the id that each mark was given; 0 erases.
    """

    kind: str
    frame: int
    marks: tuple[np.ndarray, ...]
    place: tuple[float, ...]
    labels: tuple[int, ...] = ()

    @classmethod
    def painting(
        cls, frame: int, pixels: np.ndarray, labels: np.ndarray, place: np.ndarray
    ) -> "Edit":
        """Return the edit that gives each of ``pixels`` its label."""
        values = np.unique(labels).tolist()
        marks = tuple(pixels[labels == value] for value in values)
        return cls("paint", frame, marks, tuple(place.tolist()), tuple(values))

    @property
    def title(self) -> str:
        return f"{TITLES[self.kind]} at ({', '.join(f'{x:.0f}' for x in self.place)})"

    def overrules(self, conflicting: Sequence["Edit"]) -> list["Edit"]:
        """The later word wins. Merges never disagree: together they are merely too large."""
        others = [each for each in conflicting if each is not self]
        return [each for each in others if not each.kind == self.kind == "merge"]


@dataclass(frozen=True, eq=False)
class Edits:
    """All edits of an input, oldest first.

    Attributes
    ----------
    ids_seen
        By frame, the labels that the user was looking at when making the last one. Results take
        their ids from these, which is why an edit changes only the ids that it must.
    """

    items: tuple[Edit, ...] = ()
    ids_seen: Mapping[int, LabelRuns] = field(default_factory=dict)

    @cached_property
    def last_id(self) -> int:
        """The highest id that was seen in any frame."""
        return max((int(each.values.max(initial=0)) for each in self.ids_seen.values()), default=0)

    def in_frame(self, frame: int) -> tuple[Edit, ...]:
        return tuple(each for each in self.items if each.frame == frame)


def titles(edits: Sequence[Edit]) -> str:
    """Name some edits in a sentence."""
    return " and ".join(f"“{each.title}”" for each in edits)
