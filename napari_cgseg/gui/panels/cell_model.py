"""Choose a cell model, train one, or give maps in its place."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari.layers import Image, Labels, Layer
from qtpy.QtWidgets import QCheckBox

from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.origins import full_resolution
from napari_cgseg.gui.layers.result_layers import is_output
from napari_cgseg.gui.model.training import corrected_masks, layer_masks, train_model
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.file_choice import FileChoice
from napari_cgseg.gui.panels.layer_choice import LayerChoice
from napari_cgseg.gui.panels.parts import Panel, field, fold, heading, paragraph

_MODELS = "Cell models (*.cgmodel);;All files (*)"
_OWN = {"foreground": Image | Labels, "boundary": Image | Labels, "superpixels": Labels}


class CellModelPanel(Panel):
    """``use_model`` is told the dimensions of a newly chosen model, once it has been read."""

    def __init__(
        self,
        controller: Controller,
        use_model: Callable[[int], None],
        maps_changed: Callable[[], None],
    ) -> None:
        super().__init__(controller)
        self._use_model = use_model
        built_in = {name: f"{name} ({kind.cells})" for name, kind in KINDS.items()}
        self.model = FileChoice(
            controller, "Model", "automatic", _MODELS, self._read_model, built_in
        )
        self.masks = LayerChoice(
            controller, lambda layer: isinstance(layer, Labels), "my corrections"
        )
        self.masks.native.setToolTip(
            "My corrections: the cells that you locked, corrected or painted.\n"
            "Or any Labels layer, with one number for each cell."
        )
        self.complete = QCheckBox("Every cell in it is labelled")
        self.complete.setToolTip("Untick this if you labelled only some of the cells.")
        self.complete.setEnabled(False)
        self.masks.changed.connect(lambda: self.complete.setEnabled(self.masks.layer is not None))
        self.train = self.button("Train…", "Learn, save the model, and use it.", self._train)
        self.own = {
            name: LayerChoice(controller, partial(_is_own, kinds), "from the model")
            for name, kinds in _OWN.items()
        }
        for choice in self.own.values():
            choice.changed.connect(controller.guarded(maps_changed), max_args=0)
        self.add(self.model, heading("Teach it your own cells"))
        self.add(
            paragraph("Correct, lock or paint about ten cells. Training takes about a minute.")
        )
        self.add(field("Learn from", self.masks.native), self.complete, self.train)
        self.own_maps = fold(
            "Use your own maps",
            paragraph("Probabilities from ilastik or a U-Net, or your own superpixels."),
            *(field(name.capitalize(), choice.native) for name, choice in self.own.items()),
        )
        self.add(heading("Or bring another tool’s output"), self.own_maps)

    def own_layers(self) -> dict[str, Layer]:
        return {name: choice.layer for name, choice in self.own.items() if choice.layer is not None}

    def _read_model(self) -> None:
        path = self.model.path

        def dimensions(*_: object) -> int:
            from napari_cgseg.io.formats.models import read_model

            return 2 if path is None else read_model(path).ndim

        self.controller.tasks.start(
            "reading the model", dimensions, self.controller.guarded(self._use_model)
        )

    def _train(self) -> None:
        document, layer = self.session.require_document(), self.masks.layer
        analysis, image, layout = document.analysis, document.input, document.layout
        if not isinstance(image, ImageInput):
            raise InputError("Training needs an image, not a problem file.")
        if layer is None:
            examples = corrected_masks(analysis)
        elif self.controller.outputs and layer is self.controller.outputs.cells:
            results = dict(analysis.results)
            examples = sorted(results), lambda frame: results[frame].labels.array()
        else:
            examples = layer_masks(layout, full_resolution(layer), self.session.frame)
        path = dialogs.file_to_save(
            self, "Save the model", f"{self.controller.stem}.cgmodel", _MODELS
        )
        if path is None:
            return
        some = layer is None or not self.complete.isChecked()
        work = partial(train_model, image, examples, some, path)
        trained = partial(self._trained, path, len(layout.spatial))
        self.controller.tasks.start("training", work, self.controller.guarded(lambda _: trained()))

    def _trained(self, path: Path, dimensions: int) -> None:
        self.model.set_path(path)
        self._use_model(dimensions)
        if not self.session.live:
            self.session.run()


def _is_own(kinds: type, layer: Layer) -> bool:
    return isinstance(layer, kinds) and not is_output(layer)
