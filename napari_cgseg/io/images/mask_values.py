"""Work out what the values of a mask mean: which is the background, and which are one cell."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import ndimage
from skimage.measure import label, regionprops

from napari_cgseg.errors import InputError

Decoder = Callable[[np.ndarray], np.ndarray]
"""Turns the values of a frame into labels: 0 for the background, and one number a cell."""

_REMEDY = "Save the masks with 0 for the background and a number of its own for each cell."
_ROUND = 0.8  # the share of its convex hull that a cell fills; gaps between cells fill less
_WHITE = (255, 65_535)
_SPECK = 4  # pixels


def whole_numbers(values: np.ndarray, name: object) -> np.ndarray:
    """Return values as integers, or refuse them."""
    if values.dtype.kind in "iu":
        return values
    if values.dtype.kind != "b" and not (np.isfinite(values) & (values == values.round())).all():
        raise InputError(
            f"{name} is not a label image: its values are not whole numbers. If they are "
            "probabilities, give them to cgseg segment as --foreground or --boundary."
        )
    return values.astype(np.int64)


def colour_codes(colours: np.ndarray) -> np.ndarray:
    """Return one number for each colour of (colours, ...) planes; black is 0, and grey itself."""
    red, *others = colours[:3].astype(np.int64)
    codes = red + sum(other << 16 * place for place, other in enumerate(others, start=1))
    return np.where((colours[:3] == red).all(axis=0), red, codes + (1 << 16))


def renumbered(codes: np.ndarray) -> np.ndarray:
    """Number the values from 1 in their order, keeping 0."""
    return np.searchsorted(np.union1d(codes, [0]), codes)


def choose_decoder(
    planes: Sequence[np.ndarray], name: str, sparse: bool
) -> tuple[Decoder, list[str]]:
    """Return how to read masks of which ``planes`` are 2D samples, and notes on what was assumed.

    Raises
    ------
    InputError
        If it is doubtful which value is the background, or the values are no cells.
    """
    planes = [plane for plane in planes if plane.min() < plane.max()]
    values = sorted({value for plane in planes for value in np.unique(plane).tolist()})
    # Among sparse labels, a negative value marks known background.
    if not values or (0 in values and (values[0] < 0 or (sparse and len(values) > 2))):
        return partial(_decode, 0, False), []
    if len(values) > 2 and _is_photograph(planes):
        raise InputError(
            f"{name} is not a label image: its values change from pixel to pixel, as in a "
            f"photograph, a JPEG or a mask that was resized. {_REMEDY}"
        )
    background = (_of_two if len(values) == 2 else _of_many)(planes, values, name)
    notes = []
    if background != 0:
        notes.append(f"In {name}, {_spoken(background)} surrounds the cells, so it is background.")
    if background not in values:
        notes.append(f"{name} has no background, so every pixel belongs to a cell.")
    values = [value for value in values if value != background]
    shared = _values_are_shared([_decode(background, False, p) for p in planes], len(values), name)
    if shared:
        notes.append(f"In {name}, cells share values, so each connected piece is one cell.")
    return partial(_decode, background, shared), notes


def _decode(background: int, shared: bool, values: np.ndarray) -> np.ndarray:
    labels = values
    if background != 0:
        # With another background, 0 is a cell like any other.
        labels = np.where(values == 0, max(int(values.max()), background) + 1, values.astype(int))
        labels[values == background] = 0
        if values.min() == values.max():  # a frame that was left blank
            labels[...] = 0
    return label(labels, connectivity=1) if shared else labels


def _is_photograph(planes: Sequence[np.ndarray]) -> bool:
    """Tell whether there are many more specks than values, and they are a good part of it all."""
    sizes = np.concatenate([np.bincount(label(plane).ravel())[1:] for plane in planes])
    specks = sizes[sizes <= _SPECK]
    values = sum(len(np.unique(plane)) for plane in planes)
    return len(specks) > max(2 * values, len(sizes) / 2) and specks.sum() > 0.03 * sizes.sum()


def _of_two(planes: Sequence[np.ndarray], values: list[int], name: str) -> int:
    """Tell the background of a binary mask by shape, since tools disagree on its colour."""
    low, high = values
    spread = {value: _spread([plane == value for plane in planes]) for value in values}
    for background, cells in ((low, high), (high, low)):
        if spread[background] > 0.5 and spread[cells] < 0.25:
            masks = [plane == cells for plane in planes]
            if sum(ndimage.binary_fill_holes(m).sum() - 2 * m.sum() for m in masks) > 0:
                raise InputError(f"{name} holds outlines rather than filled cells. {_REMEDY}")
            if background == 0 or _roundness(masks) > _ROUND:
                return background
    lone = all(ndimage.label(plane == high)[1] == 1 for plane in planes)
    if low == 0 and high not in _WHITE and lone and spread[low] > 0.25:
        return 0  # the label image of one large cell
    raise InputError(
        f"{name} has two values, {_spoken(low)} and {_spoken(high)}, and its polarity is doubtful: "
        f"neither forms separate cells on a background of the other. {_REMEDY}"
    )


def _of_many(planes: Sequence[np.ndarray], values: list[int], name: str) -> int:
    """Return 0, unless another value lies all around the cells, as white or ilastik's 1 do."""
    found, counts = np.unique(np.concatenate([p.ravel() for p in planes]), return_counts=True)
    commonest = int(found[counts.argmax()])
    masks = [plane == commonest for plane in planes]
    large = 3 * np.median(counts[found != commonest])
    if commonest == 0 or counts.max() <= large:
        return min(values[0], 0)  # cells that fill the field need no background
    surrounds = _spread(masks, sides=3) > 0.5
    if values[0] == 0 and counts[0] > large:
        if not surrounds:
            return 0
        doubt = f"both 0 and {_spoken(commonest)} cover much more than a cell"
    else:
        # In a crowded field, the background is the one value that comes in many pieces.
        gaps = sum(ndimage.label(mask)[1] for mask in masks)
        cells = sum(label(plane, background=commonest).max() for plane in planes)
        unique = cells <= 1.5 * sum(len(np.unique(plane)) for plane in planes)
        if (
            surrounds
            or (commonest in _WHITE and values[0] != 0)
            or (gaps > 3 * len(masks) and unique)
        ):
            return commonest
        if values[0] <= 0 or gaps <= 3 * len(masks):
            return min(values[0], 0)
        doubt = f"it has no 0, and {_spoken(commonest)} could be the background or many cells"
    raise InputError(f"The background of {name} is doubtful: {doubt}. {_REMEDY}")


def _values_are_shared(planes: Sequence[np.ndarray], count: int, name: str) -> bool:
    """Tell whether values repeat from cell to cell, and refuse those that are no cells at all."""
    if count == 1:
        return any(ndimage.label(plane)[1] > 1 for plane in planes)
    sizes = np.concatenate([np.bincount(label(plane).ravel())[1:] for plane in planes])
    labels = sum(np.count_nonzero(np.unique(plane)) for plane in planes)
    # A few cells may be in pieces, and painting leaves stray pixels.
    usual, specks = 1.5 * labels + len(planes), sizes[sizes <= _SPECK]
    if len(sizes) - len(specks) * (specks.sum() < 0.03 * sizes.sum()) <= usual:
        return False
    # Neighbours may be told apart by a few values, but a class of outlines is not shaped as cells.
    values = np.unique(np.concatenate([np.unique(plane[plane > 0]) for plane in planes]))
    if count < 4 and any(_roundness([p == value for p in planes]) < _ROUND for value in values):
        raise InputError(
            f"{name} holds {count + 1} classes of pixels, and it is doubtful which are cells and "
            f"which background. {_REMEDY}"
        )
    return True


def _spread(masks: Sequence[np.ndarray], sides: int = 2) -> float:
    """Return the share of the masks' area in pieces that reach across the field, as no cell does.

    Such a piece touches two opposite edges, and ``sides`` edges in all.
    """
    across = total = 0
    for mask in masks:
        pieces, count = ndimage.label(mask, np.ones((3, 3)))
        edges = (pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1])
        touches = np.array([np.bincount(edge, minlength=count + 1)[1:] > 0 for edge in edges])
        wide = (touches[:2].all(axis=0) | touches[2:].all(axis=0)) & (touches.sum(axis=0) >= sides)
        across += np.bincount(pieces.ravel())[1:][wide].sum()
        total += mask.sum()
    return across / max(total, 1)


def _roundness(masks: Sequence[np.ndarray]) -> float:
    """Return the share of their convex hulls that the largest pieces fill."""
    pieces = [piece for mask in masks for piece in regionprops(ndimage.label(mask)[0])]
    pieces = sorted(pieces, key=lambda piece: -piece.area)[:100]
    return sum(piece.area for piece in pieces) / sum(piece.area_convex for piece in pieces)


def _spoken(value: int) -> str:
    return "one colour" if value >= 1 << 16 else f"the value {value}"
