"""How a frame's elements are drawn and clicked, whatever the kind of input."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.analysis.results import Groups


@dataclass(frozen=True)
class Drawing:
    """The content of one output layer, in the coordinates of a view.

    Vectors are given by their two ends. ``look`` is applied once, so that the user
    can change it; ``style`` goes with the data. ``pixel`` is the size of an array's
    pixels in those of the input.
    """

    role: str
    kind: Literal["image", "labels", "points", "vectors", "tracks"]
    data: np.ndarray
    style: dict[str, Any] = field(default_factory=dict)
    look: dict[str, Any] = field(default_factory=dict)
    pixel: Sequence[float] | float = 1.0


class View(ABC):
    """Wraps a `FrameProblem`, and repeats its attributes."""

    def __init__(self, frame: FrameProblem) -> None:
        self.frame, self.problem, self.scene = frame, frame.problem, frame.scene
        self.settings, self.centres = frame.settings, frame.centres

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
    def outline(self, elements: np.ndarray) -> np.ndarray:
        """Line segments, of shape (k, 2, dimensions), that single out ``elements``."""

    @abstractmethod
    def heat_map(self, role: str, values: np.ndarray, colours: str, limits: tuple) -> Drawing:
        """Show one value for each element; NaN is left out."""

    def drawings(self, groups: Groups, ids: np.ndarray, colours: np.ndarray) -> list[Drawing]:
        """An answer as points and lines, given the id and colour number of each group."""
        return []

    def describe(self, element: int) -> str:
        """What to call an element in a sentence."""
        return f"superpixel {element}"
