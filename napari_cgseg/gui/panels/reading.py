"""How to read an image that has more than rows and columns: its axes, channel and slices."""

from collections.abc import Callable

from qtpy.QtWidgets import QLineEdit
from superqt.utils import signals_blocked

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.panels.parts import Panel, narrow_combo_box, refill, row, set_quietly
from napari_cgseg.io.formats.settings import ImageSettings
from napari_cgseg.io.images.axes import UNUSED
from napari_cgseg.io.images.source import ImageSource

_AUTOMATIC = "auto"


class ReadingPanel(Panel):
    """Hidden for a plain 2D image."""

    def __init__(self, controller: Controller, changed: Callable[[], None]) -> None:
        super().__init__(controller)
        self.axes = QLineEdit()
        self.axes.setFixedWidth(62)
        self.axes.setToolTip(
            "One letter for each axis:\nT time, Z depth, C channels, Y rows, X columns."
        )
        self.channels = narrow_combo_box()
        self.channels.setToolTip("The channel to segment. All of them are measured in the table.")
        self.volume = self.check_box(
            "3D",
            "Segment Z as one volume, rather than slice by slice.\n"
            "This needs a trained model or your own maps (Model tab).",
            self._on_volume,
        )
        self._changed = changed
        self._channel_row = row("Channel", self.channels, stretch=(0, 1))
        self.channel: int | str | None = None
        self.add(
            row("Axes", self.axes, self.volume, self._channel_row, "", stretch=(0, 0, 0, 9, 1))
        )
        self.planes = narrow_combo_box()
        self.planes.setToolTip(
            "Of a focus stack, segment every slice, the sharpest in each frame, or one by number."
        )
        self._plane_row = row("Plane", self.planes, stretch=(0, 1))
        self.plane: int | str | None = None
        self.add(self._plane_row)
        self._plane_row.setVisible(False)
        guarded = controller.guarded(changed)

        def choose(index: int) -> None:
            self.channel = index - 1 if index else None
            guarded()

        def choose_plane(index: int) -> None:
            self.plane = (None, "best")[index] if index < 2 else index - 2
            guarded()

        self.planes.currentIndexChanged.connect(choose_plane)
        self.axes.editingFinished.connect(lambda: guarded())
        self.channels.currentIndexChanged.connect(choose)

    @property
    def given_axes(self) -> str | None:
        return self.axes.text().strip().upper() or None

    def set(self, settings: ImageSettings) -> None:
        self.axes.setText(settings.axes or "")
        self.channel, self.plane = settings.channel, settings.plane
        set_quietly(self.volume, bool(settings.volume))

    def set_volume(self, volume: bool) -> None:
        """A stack that was taken for time becomes depth."""
        set_quietly(self.volume, volume)
        if volume:
            self.plane = None
        axes = self.given_axes or self.axes.placeholderText()
        if volume and "Z" not in axes and "T" in axes:
            self.axes.setText(axes.replace("T", "Z").replace(UNUSED, ""))

    def describe(self, image: ImageSource, layout: Layout) -> None:
        """Offer what ``image``, whose layer has this ``layout``, has to choose from."""
        names = list(image.channel_names)
        # Where one plane is taken, the layer's slices are the one long axis that means nothing.
        lengths = list(zip(layout.axes, layout.shape, strict=True))
        axes = "".join("Z" if axis == UNUSED and length > 1 else axis for axis, length in lengths)
        depth = layout.shape[axes.index("Z")] if "Z" in axes else 0
        self.axes.setPlaceholderText(axes)
        self.volume.setVisible(image.n_frames > 1 or depth > 1)
        self._plane_row.setVisible(self.plane is not None or (depth > 1 and not image.volume))
        refill(self.planes, ["every slice", "sharpest", *map(str, range(depth))])
        with signals_blocked(self.planes):
            plane = self.plane
            self.planes.setCurrentIndex(plane + 2 if isinstance(plane, int) else int(bool(plane)))
        self._channel_row.setVisible(len(names) > 1)
        refill(self.channels, [_AUTOMATIC, *names])
        index = names.index(self.channel) if self.channel in names else self.channel
        with signals_blocked(self.channels):
            self.channels.setCurrentIndex(index + 1 if isinstance(index, int) else 0)

    def _on_volume(self) -> None:
        self.set_volume(self.volume.isChecked())
        self._changed()
