"""One frame of an image: its superpixels, and the pixels that they stand for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.analysis.results import FrameResult, Groups, Request
from napari_cgseg.cells.candidates.listing import list_candidates
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.cells.scene import CellScene


class ImageFrame(FrameProblem):
    """A mark is the (k, dimensions) pixels of the whole frame that its superpixels covered.

    ``pixels`` is the frame itself if it is one of a time-lapse, whose results need candidates.
    """

    scene: CellScene

    def __init__(
        self,
        scene: CellScene,
        origin: np.ndarray,
        outlines: Sequence[tuple[int, Edit]],
        pixels: np.ndarray | None,
    ) -> None:
        self.scene, self.problem, self.settings = scene, scene.problem, scene.settings
        self.centres, self._origin, self._pixels = scene.centres, origin, pixels
        self.painted = dict(zip(scene.partition.outlines, outlines, strict=True))

    def mark(self, elements: np.ndarray) -> np.ndarray:
        mask, corner = self.scene.mask(elements)
        return np.argwhere(mask) + corner + self._origin

    def elements(self, mark: np.ndarray) -> np.ndarray:
        scene, pixels = self.scene, mark - self._origin
        pixels = pixels[((pixels >= 0) & (pixels < scene.shape)).all(axis=1)]
        if len(mark) == len(pixels) == 1:
            element = scene.element_at(pixels[0])
            return np.array([] if element is None else [element], int)
        values = scene.superpixels[tuple(pixels.T)]
        values, covered = np.unique(values[values > 0], return_counts=True)
        sizes = np.array([scene.mask(value - 1)[0].sum() for value in values[:, None]])
        return values[2 * covered > sizes].astype(int) - 1

    def draw(self, groups: Groups) -> tuple[LabelRuns, np.ndarray, None]:
        owners = LabelRuns.of(self.scene.labels(groups), self._origin)
        return owners, self.scene.confidence(groups), None

    def result(self, request: Request, report: dict[str, Any]) -> FrameResult:
        found = {
            "built_in_model": self.scene.kind,
            "doubt": self.scene.doubt_about(report["groups"]),
        }
        result = super().result(request, report | {k: v for k, v in found.items() if v})
        if self._pixels is None or not request.tracks or result.status == "running":
            return result
        named = {e for each in report["settings"].get("constraints", ()) for e in each["elements"]}
        cells = list_candidates(self.scene, report["groups"], result.owners, named, self._pixels)
        return replace(result, candidates=cells)

    def groups_of(self, result: FrameResult) -> Groups:
        groups = result.report["groups"]
        if result.fingerprint == self.fingerprint and len(groups) == len(result.ids):
            return groups
        # A project of another release was cut into other superpixels: go by the pixels.
        superpixels = LabelRuns.of(self.scene.superpixels, self._origin)
        element, owner, shared = superpixels.overlaps(result.owners)
        most = 2 * shared > np.bincount(superpixels.values, superpixels.lengths)[element]
        element, owner = element[most] - 1, owner[most] - 1
        return tuple(element[owner == index].tolist() for index in range(len(result.ids)))
