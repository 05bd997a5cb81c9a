"""A menu of the viewer's layers of one kind."""

from collections.abc import Callable

from napari.layers import Layer
from psygnal import Signal
from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels.parts import narrow_combo_box, refill


class LayerChoice:
    """Follows layers as they are added, renamed and removed.

    Parameters
    ----------
    accepts
        Which layers to offer.
    nothing
        The entry for no layer.
    prefers
        Whether a layer should be chosen as soon as it appears.
    rank
        Of several that appear together, the last of the highest rank is chosen.
    required
        Offer ``nothing`` only when there is no layer.
    """

    changed = Signal()

    def __init__(
        self,
        controller: Controller,
        accepts: Callable[[Layer], bool],
        nothing: str,
        *,
        prefers: Callable[[Layer], bool] = lambda layer: False,
        rank: Callable[[Layer], int] = lambda layer: 0,
        required: bool = False,
    ) -> None:
        self.native = narrow_combo_box()
        self.layer: Layer | None = None
        self._viewer, self._accepts, self._prefers = controller.viewer, accepts, prefers
        self._nothing, self._required, self._rank = nothing, required, rank
        self._entries: list[Layer | None] = []
        self._known: list[Layer] = []
        self.refresh()
        events = controller.viewer.layers.events
        for emitter in (events.inserted, events.removed, events.renamed):
            controller.listen(emitter, self.refresh)
        choose = controller.guarded(self.choose)
        self.native.currentIndexChanged.connect(lambda index: choose(self._entries[index]))

    def choose(self, layer: Layer | None) -> None:
        with signals_blocked(self.native):
            self.native.setCurrentIndex(self._entries.index(layer))
        if layer is not self.layer:
            self.layer = layer
            self.changed.emit()

    def refresh(self) -> None:
        layers = [layer for layer in self._viewer.layers if self._accepts(layer)]
        self._entries = [*layers] if self._required and layers else [None, *layers]
        refill(self.native, [self._nothing if e is None else e.name for e in self._entries])
        fallback = self._entries[-1] if self._required else None
        kept = self.layer if self.layer in self._entries else fallback
        new = [layer for layer in layers if layer not in self._known and self._prefers(layer)]
        self._known = layers
        self.choose(max(reversed(new), key=self._rank, default=kept))
