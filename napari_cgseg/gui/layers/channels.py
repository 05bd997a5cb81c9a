"""Channels of one image that are held in layers of their own."""

import numpy as np
from napari.layers import Image, Layer

from napari_cgseg.gui.layers.origins import full_resolution, origin_of
from napari_cgseg.io.images.channel_names import is_channel, is_transmitted


def are_alike(layer: Layer, other: Layer) -> bool:
    """Whether two layers are grey images that lie pixel for pixel on each other."""
    return (
        isinstance(layer, Image)
        and isinstance(other, Image)
        and not (layer.rgb or other.rgb)
        and tuple(full_resolution(layer).shape) == tuple(full_resolution(other).shape)
        and np.allclose([layer.scale, layer.translate], [other.scale, other.translate])
    )


def looks_like_channel_of(layer: Layer, source: Layer) -> bool:
    """Tell another channel of the same field from another field of the same size."""
    if layer.metadata.get("cgseg_series") != source.metadata.get("cgseg_series"):
        return False
    together = origin_of(layer)[1:] == origin_of(source)[1:]
    return together or light_rank(layer) < 0 <= light_rank(source)


def light_rank(layer: Layer) -> int:
    """By its name: 1 for transmitted light, -1 for another channel, and otherwise 0."""
    return 1 if is_transmitted(layer.name) else -is_channel(layer.name)
