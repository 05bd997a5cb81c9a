"""The layers that show the answers for one input layer, placed exactly on top of it."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import CyclicLabelColormap
from napari.utils.transforms import Affine
from psygnal import Signal

from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.model.view import Drawing

_OUTPUT = "cgseg_output"
_CELLS = "result"
_PLACEMENT_EVENTS = ("scale", "translate", "rotate", "shear", "affine", "units")
_SMALLEST_PALETTE = 1024
_PIXELS_REDRAWN_WHOLE = 2**20

# napari hides this for a moment whenever it makes a Labels layer, but warning filters are shared
# between threads, and compiling in the background can put the earlier ones back just then.
warnings.filterwarnings("ignore", "Conversion from CIE-LAB", UserWarning, "napari")


def is_output(layer: Layer) -> bool:
    """Whether a widget made this layer, so that it is not offered as an input."""
    return _OUTPUT in layer.metadata


class ResultLayers:
    """Layers are known by identity: a renamed one is still used, a deleted one is made again."""

    painted = Signal()

    def __init__(self, viewer: ViewerModel, source: Layer, document: Document) -> None:
        self.viewer, self.source, self.document = viewer, source, document
        self._layers: dict[str, Layer] = {}
        self._grids: dict[str, dict[str, Any]] = {}
        self._palette = np.empty(0, int)
        self._label_data: np.ndarray | None = None
        self._history: dict[str, Callable[[], None]] = {}
        for name in _PLACEMENT_EVENTS:
            getattr(source.events, name).connect(self.follow_source)
        if isinstance(source, Image):
            source.events.data.connect(self._outdate)

    @property
    def layout(self) -> Layout:
        return self.document.layout

    @property
    def cells(self) -> Labels | None:
        """The result layer, unless the user has given it other data and so made it theirs."""
        layer = self.layer(_CELLS)
        return layer if layer is not None and layer.data is self._label_data else None

    def layer(self, role: str) -> Any:
        layer = self._layers.get(role)
        return layer if layer is not None and layer in self.viewer.layers else None

    def holds(self, layer: Layer) -> bool:
        return layer is self.source or layer in self._layers.values()

    def redirect_history(self, **actions: Callable[[], None]) -> None:
        """Put ``undo`` and ``redo`` in place of the result layer's own; with none, give them back.

        napari's history knows only its brush, and not the results that were written in between.
        """
        self._history = actions
        if (layer := self._layers.get(_CELLS)) is not None:
            for name in ("undo", "redo"):
                vars(layer).pop(name, None)
            vars(layer).update(actions)

    def hide(self) -> None:
        for layer in self._layers.values():
            layer.visible = False

    def show_cells(self, overlay: Overlay | None = None) -> None:
        """Show the document's labels, coloured as ``overlay`` says, or else as they were."""
        data, layer = self.document.require_stack().layer_data, self.cells
        self._label_data = data
        self._grids[_CELLS] = {"frame": 0, "pixel": 1.0}
        if layer is None:
            self._palette = np.empty(0, int)
            outlined = not self.layout.volume  # napari has no outlines in its 3D view
            options = {"opacity": 1.0 if outlined else 0.5, "colormap": self._new_colours(overlay)}
            layer = self._layers[_CELLS] = Labels(data, **options, **self._common(_CELLS))
            layer.contour = int(outlined)
            self.redirect_history(**self._history)
            layer.events.paint.connect(self._on_paint)
            self.viewer.add_layer(layer)
        elif layer.data is not data:
            self._place(_CELLS)
            layer.data = data
        rows = self.document.require_stack().take_changed_rows(self.frame_on_slider())
        if (colours := self._new_colours(overlay)) is not None:
            layer.colormap = colours
        elif not self._redraw_rows(layer, rows):
            # Far quicker than assigning the data, which makes napari lay out all layers again.
            layer.refresh(extent=False)

    def show(self, drawing: Drawing, frame: int) -> None:
        if drawing.kind in ("image", "labels"):
            data = self.layout.embed_frames(drawing.data[np.newaxis])
            self._grids[drawing.role] = {"frame": frame, "pixel": drawing.pixel}
        else:
            data = self.layout.embed_points(drawing.data, frame)
        self.put(drawing, data)

    def put(self, drawing: Drawing, data: np.ndarray) -> None:
        """Show ``data``, which is that of the drawing in the input layer's coordinates."""
        if drawing.kind == "vectors":
            data = np.stack([data[:, 0], data[:, 1] - data[:, 0]], axis=1)
        style = drawing.style if len(data) else {}
        layer = self.layer(drawing.role)
        if layer is None:
            options = {**drawing.look, **style, **self._common(drawing.role)}
            layer = self._layers[drawing.role] = Layer.create(data, options, drawing.kind)
            selected = set(self.viewer.layers.selection)
            self.viewer.add_layer(layer)
            # The layer that the user was painting in stays the active one.
            self.viewer.layers.selection = selected
            return
        self._place(drawing.role)
        layer.data = data
        for name, value in style.items():
            if name != "edge_width" or value != layer.edge_width:
                setattr(layer, name, value)
        if drawing.kind == "points":
            layer.selected_data = set()

    def remove(self, role: str) -> None:
        if (layer := self.layer(role)) is not None:
            self.viewer.layers.remove(layer)

    def bring_to_top(self, role: str) -> None:
        layers = self.viewer.layers
        if layers[-1] is not self.layer(role):
            layers.move(layers.index(self.layer(role)), len(layers))

    def empty(self, role: str) -> None:
        if (layer := self.layer(role)) is not None and len(layer.data):
            layer.data = layer.data[:0]

    def follow_source(self) -> None:
        """Move every layer to where the input now is."""
        for role in self._layers:
            if self.layer(role) is not None:
                self._place(role)

    def frame_on_slider(self) -> int:
        return self.layout.frame_at(self.source.world_to_data(self.viewer.dims.point))

    def to_view(self, world: Any) -> np.ndarray:
        """A position in the viewer as one within the solved part of the frame."""
        point = np.asarray(self.source.world_to_data(world))
        return point[self.layout.spatial] - self.layout.origin

    def to_world(self, points: np.ndarray, frame: int) -> np.ndarray:
        """The inverse of `to_view` for (k, dimensions) points, with all axes of the viewer."""
        world = np.tile(np.array(self.viewer.dims.point), (len(points), 1))
        offset = self.viewer.dims.ndim - self.source.ndim
        moved = [i for i, letter in enumerate(self.layout.axes) if letter in "TZYX"]
        for row, point in zip(world, self.layout.embed_points(points, frame), strict=True):
            row[np.add(moved, offset)] = np.asarray(self.source.data_to_world(point))[moved]
        return world

    def _redraw_rows(self, layer: Labels, rows: np.ndarray) -> bool:
        """Redraw only part of a large frame, as napari's brush does, and say whether that worked.

        Finding all the outlines of 4096 × 4096 pixels takes it half a second.
        """
        layout, dims = self.layout, self.viewer.dims
        shown = sorted(np.subtract(dims.displayed, dims.ndim - layer.ndim).tolist())
        small = np.prod(layout.frame_shape) <= _PIXELS_REDRAWN_WHOLE
        if small or layout.volume or shown != sorted(layout.spatial):
            return False
        if not (layer.contour and hasattr(layer, "_partial_labels_refresh")):
            return False
        bands = np.split(rows, np.flatnonzero(np.diff(rows) > 64) + 1) if len(rows) else []
        for band in bands:
            part = [slice(0, length) for length in layer.data.shape]
            stop = min(band[-1] + 1 + layer.contour, layout.frame_shape[0])
            part[layout.spatial[0]] = slice(max(band[0] - layer.contour, 0), stop)
            layer._updated_slice = tuple(part)
            layer._partial_labels_refresh()
        return True

    def _outdate(self) -> None:
        self.document.outdated = True

    def _on_paint(self, _event: object) -> None:
        self.painted.emit()

    def _new_colours(self, overlay: Overlay | None) -> CyclicLabelColormap | None:
        from napari_cgseg.plots.colours import group_colours

        ids = np.zeros(0, int) if overlay is None else overlay.result.ids
        palette = np.arange(max(_SMALLEST_PALETTE, 1 << int(ids.max(initial=0)).bit_length()))
        if overlay is None or not overlay.analysis.is_linked:
            # A new palette redraws the whole frame, so ids that have gone keep their entries.
            palette = np.append(self._palette, palette[len(self._palette) :])
        # Once there are edits, ids last, and so the colours that they have can stay.
        if overlay is not None and not (len(self._palette) and overlay.analysis.edits.items):
            palette[ids] = overlay.colours
        if np.array_equal(palette, self._palette):
            return None
        self._palette = palette
        return CyclicLabelColormap(colors=group_colours(palette))

    def _common(self, role: str) -> dict[str, Any]:
        name = f"{'cells' if role == _CELLS else role} ({self.source.name})"
        return {"name": name, "metadata": {_OUTPUT: role}, **self._placement(role)}

    def _place(self, role: str) -> None:
        layer = self._layers[role]
        for name, value in self._placement(role).items():
            # Each assignment makes napari slice the layer again.
            if not np.array_equal(_plain(getattr(layer, name)), _plain(value)):
                setattr(layer, name, value)

    def _placement(self, role: str) -> dict[str, Any]:
        source, layout = self.source, self.layout
        stretch, first = np.ones(source.ndim), np.zeros(source.ndim)
        if grid := self._grids.get(role):
            stretch[layout.spatial] = grid["pixel"]
            first = layout.embed_points((stretch[layout.spatial] - 1) / 2, grid["frame"])
        for axis, letter in enumerate(layout.axes):
            if letter not in "TZYX":
                # One thick slice, which shows whichever channel the slider is on.
                stretch[axis], first[axis] = layout.shape[axis], (layout.shape[axis] - 1) / 2
        turn = {"rotate": source.rotate, "shear": source.shear}
        to_physical = Affine(source.scale, source.translate, **turn)
        return {
            "scale": source.scale * stretch,
            "translate": np.asarray(to_physical(first)),
            "affine": source.affine.affine_matrix,
            "units": source.units,
            **turn,
        }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [str(each) for each in value]
    return getattr(value, "affine_matrix", value)
