"""Fractional spots, the columns that compete for an element, and problem files of them."""

from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem
from superqt.utils import signals_blocked

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.figures import text_drawing
from napari_cgseg.gui.model.gestures import pick
from napari_cgseg.gui.model.status import Status, count_of
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.parts import Panel, heading, let_grow, paragraph, refill, row

TOOL = "inspect"
_MOST_ROWS = 100


class SpotsPanel(Panel):
    def __init__(self, controller: Controller, element_noun: str) -> None:
        super().__init__(controller)
        self._noun = element_noun
        self._spots: list[np.ndarray] = []
        self._columns: list[Any] = []
        self._element: int | None = None
        self._spot: np.ndarray | None = None
        self._shown: Any = None
        self.spots_title = heading("")
        self.spots = self.listing(2, self._go_to_spot)
        self.hint = paragraph()
        self.columns = QTreeWidget()
        self.columns.setHeaderLabels(["γ", "cost", "reduced", "members"])
        self.columns.setRootIsDecorated(False)
        let_grow(self.columns, 4)
        self.columns.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.columns.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for column, width in enumerate((44, 64, 64)):
            self.columns.setColumnWidth(column, width)
        self.columns.setToolTip(
            "γ is the column's weight in the linear program.\n"
            "The reduced cost is how far it is from being worth its members' prices."
        )
        self.follow_rows(self.columns, self._outline_column)
        self.export_spot = self.button(
            "Export spot…", "Save the chosen spot as a problem file.", self._export_spot
        )
        self.export_problem = self.button(
            "Export problem…", "Save this frame's whole problem as a file.", self._export
        )
        self.add(
            self.spots_title, self.spots, heading("Competing columns"), self.hint, self.columns
        )
        self.add(row(self.export_spot, self.export_problem))
        controller.clicked.connect(self._on_click)
        self.session.changed.connect(self._refresh)
        self._list_spots([])
        self._list_columns()

    def showEvent(self, event: Any) -> None:
        self.controller.mouse.hold(TOOL)
        self._refresh()
        self._number_members()

    def hideEvent(self, event: Any) -> None:
        if self.controller.outputs is not None and self.controller.is_open:
            self.controller.outputs.empty("members")

    def _refresh(self) -> None:
        overlay, before = self.session.overlay, self._shown
        if overlay is before or not self.isVisible():
            return
        self._shown = overlay
        if not (overlay and before and np.array_equal(overlay.view.centres, before.view.centres)):
            self._element = self._spot = None
        snapshot = overlay and overlay.snapshot
        self._list_spots(snapshot.fractional_spots() if snapshot else [])
        self._list_columns()

    def _list_spots(self, spots: list[np.ndarray]) -> None:
        self._spots = spots[:_MOST_ROWS]
        self.spots_title.setText(f"Fractional spots: {len(spots) or 'none'}")
        texts = []
        for spot in self._spots:
            centre = self._shown.view.centres[spot].mean(axis=0)
            place = ", ".join(f"{x:.0f}" for x in centre + self._shown.input.origin)
            texts.append(f"{count_of(len(spot), self._noun)} at ({place})")
        refill(self.spots, texts)
        self.spots.setVisible(bool(spots))

    def _list_columns(self) -> None:
        snapshot, element = self._shown and self._shown.snapshot, self._element
        self._columns = []
        if snapshot is None or element is None:
            self.hint.setText(f"After a run, click a {self._noun} in the picture.")
        else:
            found = snapshot.competing(element)
            self._columns = found[:_MOST_ROWS]
            name = self._shown.view.describe(element)
            self.hint.setText(
                f"{count_of(len(found), 'column')} with {name}. Choose one to see it."
            )
        with signals_blocked(self.columns):
            self.columns.clear()
            for column in self._columns:
                members = " ".join(map(str, column.members))
                numbers = (column.weight, column.cost, column.reduced_cost)
                kind = "" if self._shown.view.problem.kind == "cells" else f"{column.kind}: "
                texts = [f"{round(x, 2) + 0.0:.2f}" for x in numbers]
                self.columns.addTopLevelItem(QTreeWidgetItem([*texts, kind + members]))
        self.export_spot.setEnabled(self._spot is not None)
        self._number_members()

    def _number_members(self) -> None:
        """Write on the canvas the numbers that the table of columns uses."""
        outputs, overlay = self.controller.outputs, self.session.overlay
        if outputs is None:
            return
        members = sorted({int(each) for column in self._columns for each in column.members})
        if members and overlay is not None and overlay is self._shown:
            drawing = text_drawing("members", overlay.view.centres[members], members, "yellow")
            outputs.show(drawing, overlay.frame)
            outputs.bring_to_top("members")
        else:
            outputs.empty("members")

    def _go_to_spot(self, index: int) -> None:
        self._spot = self._spots[index]
        self._element = int(self._spot[0])
        self._list_columns()
        self.controller.point_out(self._spot, zoom=True)

    def _on_click(self, tool: str, point: np.ndarray, reach: float) -> None:
        if tool != TOOL:
            return
        overlay = self.session.require_overlay()
        if overlay.snapshot is None:
            raise InputError("Press Run first: a kept answer has no columns.")
        if overlay.view.element_at(point, reach) is None:
            self.controller.guide(highlight=None)
            return
        elements = pick(overlay, point, reach, whole_group=False)
        self._element = int(elements[0])
        holding = [spot for spot in self._spots if self._element in spot]
        rivals = [c.members for c in overlay.snapshot.competing(self._element)]
        self._spot = holding[0] if holding else np.unique(np.concatenate([elements, *rivals]))
        self._list_columns()
        self.controller.point_out(elements)

    def _outline_column(self, index: int) -> None:
        self.controller.point_out(np.array(self._columns[index].members))

    def _export_spot(self) -> None:
        self._export(self._spot)

    def _export(self, elements: np.ndarray | None = None) -> None:
        problem = self.session.require_overlay().view.problem
        name = f"{self.controller.stem}_{'problem' if elements is None else 'spot'}.json"
        path = dialogs.file_to_save(self, "Export a problem", name, "Problems (*.json *.json.gz)")
        if path is None:
            return

        def write(*_: object) -> None:
            from napari_cgseg.io.formats.problems import write_problem

            write_problem(problem if elements is None else problem.subproblem(elements), path)

        done = Status(f"Saved {path.name}", "Drop it on napari, or give it to cgseg solve.")
        self.controller.tasks.start("saving", write, lambda _: done)
