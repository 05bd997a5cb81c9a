"""Choose which other layers are measured as channels of the input."""

from collections.abc import Callable, Mapping
from functools import partial
from weakref import WeakKeyDictionary

from napari.layers import Layer
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.gui.layers.channels import are_alike, looks_like_channel_of
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.origins import full_resolution
from napari_cgseg.gui.layers.result_layers import is_output
from napari_cgseg.gui.panels.parts import Panel, row


class ChannelsPanel(Panel):
    """Hidden unless another image lies on the input, and is not one of the user's ``maps``."""

    def __init__(
        self,
        controller: Controller,
        maps: Callable[[], Mapping[str, Layer]],
        changed: Callable[[], None],
    ) -> None:
        super().__init__(controller)
        self._maps, self._changed = maps, changed
        self._chosen: WeakKeyDictionary[Layer, bool] = WeakKeyDictionary()
        self.menu, self.names = QMenu(self), QPushButton()
        self.names.setMenu(self.menu)
        self.names.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.names.setToolTip("Each ticked layer gets its own intensity columns in the table.")
        self.add(row("Also measure", self.names, stretch=(0, 1)))
        self.hide()
        controller.opened.connect(self._refresh)
        events = controller.viewer.layers.events
        for emitter in (events.inserted, events.removed, events.renamed):
            controller.listen(emitter, self._refresh)

    def _toggle(self, layer: Layer, measured: bool) -> None:
        self._chosen[layer] = measured
        self._refresh()

    def _refresh(self) -> None:
        outputs = self.controller.outputs
        image = None if outputs is None else outputs.document.input
        if outputs is None or not isinstance(image, ImageInput) or not _is_one_channel(image):
            self.hide()
            return
        source, taken = outputs.source, [outputs.source, *self._maps().values()]
        offered = {
            layer: self._chosen.get(layer, looks_like_channel_of(layer, source))
            for layer in self.controller.viewer.layers
            if layer not in taken and not is_output(layer) and are_alike(layer, source)
        }
        for action in self.menu.actions():
            self.menu.removeAction(action)
            action.deleteLater()
        for layer, measured in offered.items():
            action = self.menu.addAction(layer.name)
            action.setCheckable(True)
            action.setChecked(measured)
            action.toggled.connect(self.controller.guarded(partial(self._toggle, layer)))
        others = {
            layer.name: partial(outputs.layout.frame_of, full_resolution(layer), layer.name)
            for layer in offered
            if offered[layer]
        }
        self.names.setText(", ".join(others) or "nothing")
        self.setVisible(bool(offered))
        before = list(image.measured)
        image.measured = {source.name: image.read, **others} if others else {}
        if before != list(image.measured):
            self._changed()


def _is_one_channel(image: ImageInput) -> bool:
    """One plane that is picked from each stack would not be the other channels' best."""
    return len(image.image.channel_names) == 1 and image.image.chosen_slice is None
