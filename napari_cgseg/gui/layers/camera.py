"""What the user is looking at."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from napari_cgseg.analysis.inputs.base import Region
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.result_layers import ResultLayers
from napari_cgseg.gui.model.layout import Layout

_ZOOMED_SCREEN_PIXELS = 130


def camera_of(viewer: ViewerModel) -> Any:
    """napari 0.9 moved the camera."""
    return getattr(viewer, "scene", viewer).camera


def view_centre(outputs: ResultLayers) -> np.ndarray:
    """The middle of the canvas, within the solved part of the frame."""
    dims = outputs.viewer.dims
    world = np.array(dims.point)
    world[list(dims.displayed)] = camera_of(outputs.viewer).center[-len(dims.displayed) :]
    return outputs.to_view(world)


def screen_pixel(outputs: ResultLayers) -> float:
    """The size of a pixel of the screen, in pixels of the input."""
    scale = np.abs(outputs.source.scale[outputs.layout.spatial[-1]])
    return float(1 / (camera_of(outputs.viewer).zoom * scale))


def zoom_to(outputs: ResultLayers, points: np.ndarray, size: float, frame: int) -> None:
    """Centre on ``points`` of a frame, with some surroundings of a thing of that ``size``."""
    dims, camera = outputs.viewer.dims, camera_of(outputs.viewer)
    centre = outputs.to_world(points, frame).mean(axis=0)
    dims.point = tuple(centre)
    camera.center = tuple(centre[list(dims.displayed)])
    span = max(np.ptp(points, axis=0).max() / 2, size)
    camera.zoom *= screen_pixel(outputs) * _ZOOMED_SCREEN_PIXELS / span


def visible_region(layer: Image, layout: Layout, viewer: ViewerModel) -> Region:
    """The part of each frame that is on screen, at full resolution."""
    corners = layer.corner_pixels + np.array([[0], [1]])
    if layer.multiscale:
        corners = corners * layer.downsample_factors[layer.data_level]
    on_screen = np.subtract(viewer.dims.displayed, viewer.dims.ndim - layer.ndim)
    region = tuple(
        (int(corners[0, axis]), min(int(np.ceil(corners[1, axis])), layout.shape[axis]))
        if axis in on_screen
        else (0, layout.shape[axis])
        for axis in layout.spatial
    )
    if any(stop - start < 2 for start, stop in region[-2:]):
        raise InputError("The image is not in view. Move to it, or untick “Visible region only”.")
    return region
