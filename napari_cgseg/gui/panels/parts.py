"""Small Qt pieces that the panels are built from."""

from collections.abc import Callable, Iterable
from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible
from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller

_ROW_HEIGHT = 19


class Panel(QWidget):
    """A column of controls, whose actions report their errors in the status line."""

    grows = 0
    """Its share of any spare height."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.session = controller, controller.session
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)

    def add(self, *widgets: QWidget) -> None:
        for widget in widgets:
            self._column.addWidget(widget, grows(widget))
            self.grows = max(self.grows, grows(widget))

    def button(self, text: str, tooltip: str, action: Callable[[], object]) -> QPushButton:
        button = QPushButton(text)
        button.setToolTip(tooltip)
        guarded = self.controller.guarded(action)
        button.clicked.connect(lambda: guarded())
        return button

    def check_box(self, text: str, tooltip: str, action: Callable[[], object]) -> QCheckBox:
        box = QCheckBox(text)
        box.setToolTip(tooltip)
        guarded = self.controller.guarded(action)
        box.toggled.connect(lambda: guarded())
        return box

    def listing(self, rows: int, chosen: Callable[[int], object]) -> QListWidget:
        """A list of at least ``rows``, which calls ``chosen`` with the one that is moved to."""
        listing = QListWidget()
        let_grow(listing, rows)
        listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.follow_rows(listing, chosen)
        return listing

    def follow_rows(self, view: QAbstractItemView, chosen: Callable[[int], object]) -> None:
        guarded = self.controller.guarded(chosen)

        def on_selection() -> None:
            if rows := view.selectedIndexes():
                guarded(rows[0].row())

        view.itemSelectionChanged.connect(on_selection)  # type: ignore[attr-defined]


def let_grow(view: QAbstractItemView, rows: int) -> None:
    view.setMinimumHeight(rows * _ROW_HEIGHT + 6)
    view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)


def grows(widget: QWidget) -> int:
    return 1 if isinstance(widget, QAbstractItemView) else int(getattr(widget, "grows", 0))


def row(*widgets: QWidget | str, stretch: Iterable[int] = ()) -> QWidget:
    """Widgets side by side; a text becomes a label."""
    holder, shares = QWidget(), dict(enumerate(stretch))
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for index, widget in enumerate(widgets):
        layout.addWidget(
            QLabel(widget) if isinstance(widget, str) else widget, shares.get(index, 0)
        )
    return holder


def field(label: str, widget: QWidget) -> QWidget:
    """A labelled control; the labels of several line up."""
    text = QLabel(label)
    text.setMinimumWidth(86)
    text.setToolTip(widget.toolTip())
    return row(text, widget, stretch=(0, 1))


def heading(text: str) -> QLabel:
    label = QLabel(text)
    label.setStyleSheet("font-weight: bold; padding-top: 6px;")
    return label


def paragraph(text: str = "", style: str = "font-size: 11px;") -> QLabel:
    """Wrapped plain text that never widens the dock, however long a path it quotes."""
    label = QLabel(text)
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setStyleSheet(style)
    policy = label.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    label.setSizePolicy(policy)
    return label


def fold(title: str, *widgets: QWidget) -> QCollapsible:
    """Controls folded away behind a title."""
    # superqt's own arrows stay black in the dark theme.
    folded: Any = QCollapsible(f"▸ {title}")
    button = folded.toggleButton()
    button.setIconSize(QSize(0, 0))
    button.toggled.connect(lambda unfolded: button.setText(f"{'▾' if unfolded else '▸'} {title}"))
    folded.setDuration(0)
    folded.layout().setContentsMargins(0, 0, 0, 0)
    folded.content().layout().setContentsMargins(2, 2, 0, 2)
    folded.content().layout().setSpacing(4)
    for widget in widgets:
        folded.addWidget(widget)
    return folded


def narrow_combo_box() -> QComboBox:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(8)
    return box


def refill(listing: Any, texts: list[str]) -> bool:
    """Replace the rows of a list or a combo box quietly, and say whether they were different."""
    text_at = getattr(listing, "itemText", lambda index: listing.item(index).text())
    if different := texts != [text_at(index) for index in range(listing.count())]:
        with signals_blocked(listing):
            listing.clear()
            listing.addItems(texts)
    return different


def set_quietly(box: Any, checked: bool) -> None:
    with signals_blocked(box):
        box.setChecked(checked)
