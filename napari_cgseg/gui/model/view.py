"""What the workbench needs from a kind of input, be it an image, detections or a problem file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from napari_cgseg.gui.model.corrections import Correction
    from napari_cgseg.gui.model.layout import Layout
    from napari_cgseg.gui.model.pictures import Overlay
    from napari_cgseg.progress import Progress

Groups = tuple[Any, ...]
"""As in a report: the superpixels of each cell, or the clusters of each individual."""


@dataclass(frozen=True)
class Drawing:
    """The content of one output layer, in the coordinates of a view.

    Vectors are given by their two ends. ``look`` is applied once, so that the user
    can change it; ``style`` goes with the data. ``pixel`` is the size of an array's
    pixels in those of the input.
    """

    role: str
    kind: Literal["image", "labels", "points", "vectors"]
    data: np.ndarray
    style: dict[str, Any] = field(default_factory=dict)
    look: dict[str, Any] = field(default_factory=dict)
    pixel: Sequence[float] | float = 1.0


class View(ABC):
    """One frame, ready to solve, and the link between its elements and the picture.

    Attributes
    ----------
    problem
        What the solver gets.
    scene
        The pipeline's, or None for a problem file.
    settings
        With every automatic value filled in.
    centres : (elements, dimensions) array
        Where to draw each element.
    """

    problem: Any
    scene: Any = None
    settings: Any
    centres: np.ndarray

    @property
    @abstractmethod
    def size(self) -> float:
        """The width of a typical group, to scale lines and zooms by."""

    @property
    def line_width(self) -> float:
        return self.size / 28

    @abstractmethod
    def element_at(self, point: np.ndarray, reach: float) -> int | None:
        """The element under a click. A point-like one may be ``reach`` away."""

    @abstractmethod
    def mark(self, elements: np.ndarray) -> np.ndarray:
        """A record of ``elements`` that outlives a change of settings."""

    @abstractmethod
    def elements(self, mark: np.ndarray) -> np.ndarray:
        """The elements that now stand where ``mark`` was made."""

    @abstractmethod
    def outline(self, elements: np.ndarray) -> np.ndarray:
        """Line segments, of shape (k, 2, dimensions), that single out ``elements``."""

    @abstractmethod
    def heat_map(self, role: str, values: np.ndarray, colours: str, limits: tuple) -> Drawing:
        """Show one value for each element; NaN is left out."""

    def labels(self, groups: Groups, ids: np.ndarray) -> np.ndarray | None:
        """An answer as a label image, where the input has pixels."""
        return None

    def drawings(self, groups: Groups, ids: np.ndarray, colours: np.ndarray) -> list[Drawing]:
        """An answer as points and lines, given the id and colour number of each group."""
        return []

    def confidence(self, groups: Groups) -> np.ndarray:
        """How sure each group is, from 0 to 1; NaN where the input cannot tell."""
        return np.full(len(groups), np.nan)

    def describe(self, element: int) -> str:
        """What to call an element in a sentence."""
        return f"superpixel {element}"


class Subject(ABC):
    """An input of one or more frames."""

    layout: Layout
    noun: str
    has_pixels = False
    # The settings that mean something for this input, or None for all.
    controls: frozenset[str] | None = None
    # The names of the body parts, for poses.
    parts: tuple[str, ...] = ()

    @property
    def notes(self) -> Sequence[str]:
        """What was assumed about the input."""
        return ()

    @property
    def frames(self) -> Sequence[int]:
        """The frames that hold something to solve."""
        return range(self.layout.frame_count)

    def tracker(self) -> Callable[[Overlay], np.ndarray] | None:
        """Given the frames in order, numbers their groups from 1 as the command line does."""
        return None

    @abstractmethod
    def prepare(
        self,
        frame: int,
        settings: Any,
        corrections: Sequence[Correction],
        progress: Progress | None,
        stop: Event,
    ) -> View:
        """Turn one frame into a problem, reusing the stages whose inputs are unchanged."""


def members_of(groups: Groups) -> list[np.ndarray]:
    """The elements of each group, with those of an individual's clusters run together."""
    return [np.hstack(group) if np.iterable(group[0]) else np.asarray(group) for group in groups]
