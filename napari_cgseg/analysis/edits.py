"""What the user did by hand, recorded by place so that it outlives any change of settings."""

from collections.abc import Iterable, Mapping, Sequence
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
    "cut": "Split",
    "outline": "Outline",
    "together": "Together",
    "apart": "Apart",
    "same": "Same cell",
    "different": "Not the same cell",
    "mother": "Mother",
    "dead": "Dead",
    "ignore": "Ignored",
    "accept": "This is right",
    "swap": "Swap",
}
DRAWN = frozenset({"paint", "cut", "outline"})
"""The kinds whose marks are exact outlines. A "split" follows the superpixels instead."""
OF_TRACKS = frozenset({"same", "different", "mother", "dead", "ignore", "accept", "swap"})
"""The kinds that no frame's own solve depends on."""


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
    cells
        Rows of (frame, part, (z,) y, x), for the movie's solve: the pixels of each cell that the
        edit makes, removes or names, in every frame that it holds for.
    """

    kind: str
    frame: int
    marks: tuple[np.ndarray, ...]
    place: tuple[float, ...]
    labels: tuple[int, ...] = ()
    cells: np.ndarray | None = None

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

    def parts(self) -> list[tuple[int, np.ndarray]]:
        """Return the frame and the pixels of each of its ``cells``, in order."""
        return self._parts

    @cached_property
    def _parts(self) -> list[tuple[int, np.ndarray]]:
        if self.cells is None or not len(self.cells):
            return []
        starts = np.flatnonzero(np.diff(self.cells[:, :2], axis=0).any(axis=1)) + 1
        return [(int(rows[0, 0]), rows[:, 2:]) for rows in np.split(self.cells, starts)]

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
        """Return those that a frame's own solve must obey."""
        return tuple(e for e in self.items if e.frame == frame and e.kind not in OF_TRACKS)


def cell_rows(parts: Iterable[tuple[int, np.ndarray]]) -> np.ndarray:
    """Undo `Edit.parts`."""
    rows = (
        np.insert(pixels, [0, 0], (frame, part), axis=1)
        for part, (frame, pixels) in enumerate(parts)
    )
    return np.concatenate(list(rows)).astype(np.int32)


def titles(edits: Sequence[Edit]) -> str:
    """Name some edits in a sentence."""
    return " and ".join(f"“{each.title}”" for each in edits)
