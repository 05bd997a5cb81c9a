"""What an analysis needs from an input, be it an image, detections or a problem file."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from threading import Event
from typing import Any, ClassVar

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.results import FrameResult, Groups, Request
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.progress import Progress
from napari_cgseg.tracks.linking import Linking

Region = tuple[tuple[int, int], ...]
"""The start and the stop along each spatial axis, in (Z,) Y, X order."""


class FrameProblem(ABC):
    """One frame, ready to solve, with the ways between its elements and the input.

    Attributes
    ----------
    problem
        What the solver gets.
    scene
        The `CellScene` or `PoseScene` behind it; None for a problem file.
    settings
        With every automatic value filled in.
    centres : (elements, dimensions) array
        Where each element lies within the solved region.
    painted
        For each element that is a painted outline, its id and the last edit that painted it.
    """

    problem: Any
    scene: Any = None
    settings: Any
    centres: np.ndarray
    painted: Mapping[int, tuple[int, Edit]] = {}

    @abstractmethod
    def mark(self, elements: np.ndarray) -> np.ndarray:
        """Return a record of ``elements``, for an edit, that outlives a change of settings."""

    @abstractmethod
    def elements(self, mark: np.ndarray) -> np.ndarray:
        """Return the elements that now stand where ``mark`` was made."""

    @abstractmethod
    def draw(self, groups: Groups) -> tuple[LabelRuns, np.ndarray, Any]:
        """Return the ``owners``, ``confidence`` and ``poses`` of a `FrameResult`."""

    @property
    def fingerprint(self) -> int:
        """Tells the elements of one problem from those of another."""
        return zlib.crc32(np.rint(self.centres).astype("<i8").tobytes())

    def result(self, request: Request, report: dict[str, Any]) -> FrameResult:
        """Return the result of a solver's report, with its groups counted from 1."""
        groups = report["groups"]
        owners, confidence, poses = self.draw(groups)
        painted_ids = np.zeros(len(groups), np.int64)
        if self.painted:
            painted_ids[:] = [
                next(filter(None, (self.painted[e][0] for e in group if e in self.painted)), 0)
                for group in groups
            ]
        given = vars(self.settings).items()
        used = {k: list(v) if isinstance(v, tuple) else v for k, v in given if v is not None}
        report = report | {"settings": report["settings"] | used}
        ids = np.arange(1, len(groups) + 1)
        return FrameResult(
            request, report, owners, ids, painted_ids, confidence, self.fingerprint, poses
        )

    def groups_of(self, result: FrameResult) -> Groups:
        """Return the elements of each cell or individual of a result for this frame."""
        return result.report["groups"]


class Input(ABC):
    """Something to solve, of one or more frames. Making one reads next to nothing.

    Attributes
    ----------
    section
        The settings that apply: ``"cells"`` or ``"poses"``.
    frames
        The numbers of the frames that hold something to solve, in order.
    origin
        Of the solved region, for an image; points keep their own coordinates.
    notes
        What was assumed about it.
    is_sequence
        Whether its frames follow each other in time.
    parts
        The names of the body parts, for poses.
    """

    section: str
    frames: Sequence[int]
    origin: np.ndarray
    notes: tuple[str, ...] = ()
    is_sequence = False
    parts: tuple[str, ...] = ()
    has_pixels: ClassVar[bool] = False

    @property
    def noun(self) -> str:
        """What is found in it."""
        return "cell" if self.section == "cells" else "individual"

    @property
    def frames_at_once(self) -> int:
        """How many frames are worth solving side by side."""
        return 1

    def heeds(self, setting: str) -> bool:
        """Whether a setting means something for this input."""
        return True

    def given(self, frame: int, request: Request) -> FrameResult | None:
        """Return a frame's result if the input holds it already, so that nothing is solved."""
        return None

    @abstractmethod
    def prepare(
        self,
        frame: int,
        settings: Any,
        edits: Sequence[Edit],
        progress: Progress | None,
        stop: Event | None,
    ) -> FrameProblem:
        """Turn one frame into a problem."""

    @abstractmethod
    def describe(self, settings: RunSettings, results: Iterable[FrameResult]) -> dict[str, Any]:
        """Return a report's account of the input and the model, and its ``notes``."""

    def warnings(self, results: Mapping[int, FrameResult]) -> list[str]:
        """Say why these frames' results are not to be trusted, and what to do; mostly nothing."""
        return []

    def obeying(self, edits: Sequence[Edit]) -> "Input":
        """Return the input whose `link` obeys what edits say about tracks."""
        return self

    def link(
        self,
        results: Sequence[FrameResult],
        settings: RunSettings,
        progress: Progress | None,
        stop: Event | None,
    ) -> tuple[Iterable[FrameResult], Linking]:
        """Given each frame's own result, return those that the movie chooses, and their tracks.

        Where the choice differs, use `FrameResult.replaced_by` to make the new result.
        """
        raise NotImplementedError
