"""What a closed widget leaves with its input layers, for the next widget to go on from."""

from napari.layers import Layer

from napari_cgseg.gui.layers.result_layers import ResultLayers

# An attribute lives exactly as long as its layer, and unlike metadata is never copied or saved.
_ATTRIBUTE = "_cgseg_handover"


def leave(kind: str, outputs: ResultLayers) -> None:
    vars(outputs.source).setdefault(_ATTRIBUTE, {})[kind] = outputs


def is_left(kind: str, layer: Layer) -> bool:
    return kind in vars(layer).get(_ATTRIBUTE, {})


def take(kind: str, layer: Layer | None) -> ResultLayers | None:
    return None if layer is None else vars(layer).get(_ATTRIBUTE, {}).pop(kind, None)
