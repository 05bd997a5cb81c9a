"""Choose the parts of which every individual must have at least one."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels.parts import Panel, field


class GlobalPartsPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.chooser, self.menu = QPushButton(), QMenu(self)
        self.chooser.setMenu(self.menu)
        self.chooser.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.chooser.setToolTip(
            "Every individual must have at least one of these parts.\n"
            "Add parts if half-hidden individuals are missed. Fewer solve faster."
        )
        self.add(field("Global parts", self.chooser))
        self.menu.aboutToShow.connect(self.fill_menu)
        self.session.changed.connect(self._refresh)
        self._refresh()

    def fill_menu(self) -> None:
        self.menu.clear()
        overlay, document = self.session.overlay, self.session.document
        parts = overlay.view.problem.parts if overlay else document.input.parts if document else ()
        for part in (None, *parts):
            action: Any = self.menu.addAction(part or "automatic")
            action.setCheckable(True)
            action.setChecked(part in self._in_use() if part else self._chosen() is None)
            toggle = self.controller.guarded(partial(self._toggle, part))
            action.triggered.connect(lambda _=False, toggle=toggle: toggle())

    def _chosen(self) -> tuple[str, ...] | None:
        return self.session.value("global_parts")

    def _in_use(self) -> tuple[str, ...]:
        overlay = self.session.overlay
        return self._chosen() or (overlay.view.problem.global_parts if overlay else ())

    def _toggle(self, part: str | None) -> None:
        now = self._in_use()
        wanted = tuple(name for name in now if name != part) if part in now else (*now, part)
        self.session.set_value("global_parts", wanted if part and wanted else None)

    def _refresh(self) -> None:
        names = self._in_use()
        text = ", ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"
        self.chooser.setText(text if self._chosen() else f"auto: {text}" if names else "automatic")
