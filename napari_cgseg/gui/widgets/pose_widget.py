"""The dock widget for poses."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from napari.layers import Layer
from qtpy.QtWidgets import QWidget

from napari_cgseg.analysis.inputs.base import Input, Region
from napari_cgseg.analysis.inputs.points import DetectionsInput, ProblemInput
from napari_cgseg.gui.layers import origins
from napari_cgseg.gui.model.controls import POSE_CONTROLS
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.scoring import Reference, pose_reference
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.panels.global_parts import GlobalPartsPanel
from napari_cgseg.gui.panels.pose_model import PoseModelPanel
from napari_cgseg.gui.widgets.base import BaseWidget
from napari_cgseg.io.formats.settings import RunSettings


class PoseWidget(BaseWidget):
    """Groups the candidate key-points of a layer into individuals."""

    kind = "poses"
    input_label = "Detections"
    welcome = Status(
        "Drop a file of detections on the viewer",
        "CSV, DeepLabCut, OpenPose, COCO or SLEAP. Or try File > Open Sample > cgseg.",
    )
    element_noun = "key-point"
    controls = POSE_CONTROLS
    formats: ClassVar[Mapping[str, str]] = {
        "csv": "Table (CSV)",
        "report": "Report",
        "coco": "COCO results",
        "sleap": "SLEAP",
        "dlc": "DeepLabCut table",
    }
    command = "pose"

    def build(self) -> tuple[QWidget, QWidget, QWidget]:
        self.global_parts = GlobalPartsPanel(self.controller)
        self.models = PoseModelPanel(self.controller, self.reload)
        return QWidget(), self.global_parts, self.models

    def accepts(self, layer: Layer) -> bool:
        return origins.holds_poses(layer)

    def is_reference(self, layer: Layer) -> bool:
        detections = origins.detections_of(layer)
        grouped = detections is not None and any(f.person is not None for f in detections.frames)
        return grouped or self.looks_like_truth(layer)

    def looks_like_truth(self, layer: Layer) -> bool:
        return origins.truth_of(layer) is not None

    def reference_from(self, layer: Layer) -> Reference:
        truth, detections = origins.truth_of(layer), origins.detections_of(layer)
        skeleton = self.session.require_overlay().view.scene.skeleton
        return pose_reference(lambda: (truth or detections.grouped()).with_skeleton(skeleton))

    def input_from(self, layer: Layer, region: Region | None) -> tuple[Input, Layout]:
        if (problem := origins.problem_of(layer)) is not None:
            return ProblemInput(problem, region), Layout.of_points(layer.ndim)
        chosen = self.models.model.path, self.models.skeleton.path
        files = [None if each is None else Path(each) for each in chosen]
        opened = DetectionsInput(
            origins.detections_of(layer), files[0], files[1], region, origins.origin_of(layer).path
        )
        return opened, Layout.of_points(2, opened.frames[-1] + 1 if layer.ndim == 3 else None)

    def reading(self) -> dict[str, Any]:
        return {"model": self.models.model.path, "skeleton": self.models.skeleton.path}

    def show_reading(self, settings: RunSettings, layers: Mapping[str, Layer] | None) -> None:
        self.models.model.set_path(settings.model)
        self.models.skeleton.set_path(settings.skeleton)

    def on_new_input(self) -> None:
        self.session.set_value("global_parts", None)
