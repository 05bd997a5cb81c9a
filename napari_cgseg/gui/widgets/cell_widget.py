"""The dock widget for cells."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from napari.layers import Image, Labels, Layer, Points
from qtpy.QtWidgets import QWidget

from napari_cgseg.analysis.inputs.base import Input, Region
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.points import ProblemInput
from napari_cgseg.gui.layers import origins
from napari_cgseg.gui.layers.cell_table import CellTable
from napari_cgseg.gui.layers.image_layers import image_input, pixel_size_to_repeat
from napari_cgseg.gui.layers.result_layers import is_output
from napari_cgseg.gui.model.controls import CELL_CONTROLS
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.scoring import Reference, centre_reference, mask_reference
from napari_cgseg.gui.model.status import ASK_CHANNEL, Status
from napari_cgseg.gui.panels.cell_model import CellModelPanel
from napari_cgseg.gui.panels.channels import ChannelsPanel
from napari_cgseg.gui.panels.limits import LimitsPanel
from napari_cgseg.gui.panels.parts import Panel
from napari_cgseg.gui.panels.reading import ReadingPanel
from napari_cgseg.gui.widgets.base import BaseWidget
from napari_cgseg.io.formats.settings import ImageSettings, RunSettings

_TRUTH = re.compile("mask|truth|reference", re.IGNORECASE)


class CellWidget(BaseWidget):
    """Separates the cells of an Image layer, or solves a cell problem file."""

    kind = "cells"
    input_label = "Image"
    welcome = Status("Open an image to begin", "Or try File > Open Sample > cgseg.")
    element_noun = "superpixel"
    controls = CELL_CONTROLS
    formats: ClassVar[Mapping[str, str]] = {
        "labels": "Labels (TIFF)",
        "table": "Table (CSV)",
        "rois": "ImageJ ROIs",
        "overlay": "Overlay picture",
        "report": "Report",
        "tracks": "Tracks (CSV)",
        "plots": "Plots (PNG)",
        "ctc": "CTC files",
        "geff": "GEFF graph",
    }
    command = "segment"

    def build(self) -> tuple[QWidget, QWidget, QWidget]:
        self.axes = ReadingPanel(self.controller, self.reopen)
        self.limits = LimitsPanel(self.controller)
        self.models = CellModelPanel(self.controller, self._use_model, self.reopen)
        self._table = CellTable(self.controller)
        self._loaded = ImageSettings()
        self.channels = ChannelsPanel(self.controller, self.models.own_layers, self._table.refresh)
        self.session.said.connect(self._point_at_channels)
        reading = Panel(self.controller)
        reading.add(self.axes, self.channels)
        return reading, self.limits, self.models

    def accepts(self, layer: Layer) -> bool:
        problem = origins.problem_of(layer)
        return isinstance(layer, Image) or bool(problem and problem.kind == "cells")

    def is_reference(self, layer: Layer) -> bool:
        plain = not (is_output(layer) or origins.problem_of(layer) or origins.detections_of(layer))
        return plain and isinstance(layer, Labels | Points) and not origins.truth_of(layer)

    def looks_like_truth(self, layer: Layer) -> bool:
        return bool(_TRUTH.search(layer.name))

    def reference_from(self, layer: Layer) -> Reference:
        if isinstance(layer, Points):
            return centre_reference(np.array(layer.data))
        return mask_reference(origins.full_resolution(layer))

    def input_layers(self) -> dict[str, Layer]:
        layers = super().input_layers()
        return layers and layers | self.models.own_layers()

    def input_from(self, layer: Layer, region: Region | None) -> tuple[Input, Layout]:
        if (problem := origins.problem_of(layer)) is not None:
            return ProblemInput(problem, region), Layout.of_points(layer.ndim)
        opened, layout = image_input(
            layer, self.reading()["image"], region, self.models.model.path, self.models.own_layers()
        )
        self.axes.describe(opened.image, layout)
        return opened, layout

    def reading(self) -> dict[str, Any]:
        axes = self.axes
        image = replace(
            self._loaded,
            axes=axes.given_axes,
            channel=axes.channel,
            volume=axes.volume.isChecked(),
            plane=axes.plane,
        )
        return {"image": image, "model": self.models.model.path}

    def run_settings(self) -> RunSettings:
        settings = super().run_settings()
        image, opened = settings.image, self.session.document and self.session.document.input
        if isinstance(opened, ImageInput) and self.input.layer and image.pixel_size is None:
            series = self.input.layer.metadata.get("cgseg_series")
            image = replace(image, pixel_size=pixel_size_to_repeat(opened, series))
        return replace(settings, image=image)

    def show_reading(self, settings: RunSettings, layers: Mapping[str, Layer] | None) -> None:
        self._loaded = settings.image
        self.axes.set(settings.image)
        self.axes.setVisible(self._has_more_axes())
        self.models.model.set_path(settings.model)
        for name, choice in self.models.own.items():
            if layers is not None:
                choice.choose(layers.get(name))

    def on_new_input(self) -> None:
        self.show_reading(RunSettings(model=self.models.model.path), {})

    def _point_at_channels(self, status: Status) -> None:
        style = "QComboBox { border: 2px solid #ffc14d; }" * (status is ASK_CHANNEL)
        if style != self.axes.channels.styleSheet():
            self.axes.channels.setStyleSheet(style)

    def _has_more_axes(self) -> bool:
        layer = self.input.layer
        return isinstance(layer, Image) and len(origins.full_resolution(layer).shape) > 2

    def _use_model(self, dimensions: int) -> None:
        if dimensions == 3 or not self.models.own_layers():
            self.axes.set_volume(dimensions == 3)
        self.reload()
