"""Keys that work anywhere in the window, but leave other layers their own."""

from collections.abc import Callable

from napari.layers import Image
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QShortcut, QWidget

from napari_cgseg.gui.layers.controller import Controller


class Keys:
    """They act while ``owner`` can be seen, unless the selected layer is one to edit otherwise."""

    def __init__(self, controller: Controller, owner: QWidget) -> None:
        self._controller, self._owner = controller, owner
        self._keys: list[tuple[QShortcut, Callable[[], bool]]] = []
        controller.listen(controller.viewer.layers.selection.events.active, self.refresh)
        controller.opened.connect(self.refresh)

    def bind(
        self, key: str, action: Callable[[], object], when: Callable[[], bool] = lambda: True
    ) -> None:
        """Call `refresh` whenever the answer of ``when`` may have changed."""
        shortcut, guarded = (
            QShortcut(QKeySequence(key), self._owner),
            self._controller.guarded(action),
        )
        shortcut.activated.connect(guarded)
        self._keys.append((shortcut, when))
        self.refresh()

    def refresh(self) -> None:
        outputs, active = self._controller.outputs, self._controller.viewer.layers.selection.active
        ours = outputs is not None and (
            active is None or isinstance(active, Image) or outputs.holds(active)
        )
        for shortcut, when in self._keys:
            shortcut.setEnabled(ours and when())
