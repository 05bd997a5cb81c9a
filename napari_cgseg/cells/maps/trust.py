"""Tell when maps are not to be trusted, by asking the scout for a second opinion.

A proof of optimality says nothing about this: it takes the maps as they are.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.maps.brightness import evenly_lit, many_spots
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.maps.scout import BLOCK, look
from napari_cgseg.cells.pixels.binning import block_means
from napari_cgseg.cells.pixels.cleaning import CleanImage
from napari_cgseg.cells.pixels.resampling import resize, resize_labels
from napari_cgseg.cells.pixels.tiles import busiest_window

Doubt = str
"""no_data, no_size, wrong_size, unfamiliar, unexplained, too_large, or looks_like_ and a kind."""

_DIAMETER = 18.0  # at which the scout is shown the cells
_WINDOW = 22  # diameters: a larger field is judged by its busiest part
_SIDE = 400
_FEW_CELLS = 4.0
_BARE = 0.005  # the share of a field that cells cover when next to none were found
_MOST_AMISS = 0.8
"""Of `Signs.missed` and `Signs.hesitant` together. Good results seldom reach 0.65."""
_LEAST_COVER, _LEAST_TEXTURE = 0.08, 0.35


class Signs(NamedTuple):
    """How the scout's view compares with the maps.

    Attributes
    ----------
    area
        What either takes for cells, in typical cells.
    kinds, strange
        Of what the scout sees, the share of each kind, and of unfamiliar things.
    missed
        The share of ``area`` that only the scout takes for cells.
    hesitant
        The share of the maps' cells in which they are unsure of foreground or outline.
    size
        The diameter that the scout sees, over the one in use.
    """

    area: float
    kinds: np.ndarray
    strange: float
    missed: float
    hesitant: float
    size: float


def find_doubt(
    image: CleanImage, maps: CellMaps | None, kind: str | None, diameter: float | None
) -> Doubt | None:
    """Say what is wrong with the maps of a 2D image, if anything.

    ``maps`` is None if no cell size was found, and ``kind`` if the model is the user's own, whose
    cells the scout may well not know. ``diameter`` is what a survey found.
    """
    if maps is None:
        return _overlooked(image)
    if kind is None:
        return _overlooked(image) and "unexplained" if maps.foreground.max() < 0.5 else None
    signs = signs_of(image, maps)
    # Among few cells, one that is missed is a large share but no sign of a wrong model.
    amiss = signs.missed * signs.area / (signs.area + _FEW_CELLS) + signs.hesitant > _MOST_AMISS
    is_sparse = signs.area < _FEW_CELLS
    if (
        diameter
        and _is_far(diameter / maps.grid.diameter)
        and (amiss or is_sparse or _is_far(signs.size))
    ):
        return "wrong_size"
    if is_sparse:
        is_bare = np.mean(maps.foreground > 0.5) < _BARE
        return "unexplained" if is_bare and many_spots(evenly_lit(image.pixels)) else None
    if signs.strange > 0.5:
        return "unfamiliar"
    if _is_far(signs.size) and signs.strange < 0.25:
        return "wrong_size"
    if not amiss:
        return None
    likeliest = list(KINDS)[signs.kinds.argmax()]
    if likeliest != kind and signs.kinds.max() > 0.6:
        return f"looks_like_{likeliest}"
    return "unfamiliar" if signs.strange > 0.25 else "unexplained"


def _is_far(ratio: float) -> bool:
    return not 1 / 2.2 < ratio < 2.2


def _overlooked(image: CleanImage) -> Doubt | None:
    """Whether an image in which no cells were found holds more than dirt."""
    pixels = evenly_lit(image.pixels)
    for reduction in (1, 3):
        window = busiest_window(pixels, [_SIDE * reduction] * 2)
        if min((part := pixels[window]).shape) >= 6 * BLOCK * reduction:
            seen = look(block_means(part, reduction))
            covered = seen.cells.sum(axis=0) + seen.strange > 0.5
            if covered.mean() > _LEAST_COVER:
                return "unfamiliar" if seen.strange[covered].mean() > 0.4 else "no_size"
            if _textured_share(block_means(part, reduction)) > _LEAST_TEXTURE:
                return "no_size"
    return "no_size" if many_spots(pixels) else None


def _textured_share(image: np.ndarray) -> float:
    """The share of an image whose detail far exceeds its noise and that of its emptiest parts.

    It needs no network, so it holds for images that the scout can make nothing of.
    """
    fine, middle, coarse = (ndimage.gaussian_filter(image, width) for width in (0.7, 2, 5))
    noise, detail = (
        block_means(np.abs(each), 2 * BLOCK) for each in (image - fine, middle - coarse)
    )
    return float(np.mean(detail > np.maximum(6 * np.quantile(detail, 0.1), noise)))


def signs_of(image: CleanImage, maps: CellMaps) -> Signs:
    """Compare the maps with what the scout sees in the same place."""
    grid = maps.grid
    window = busiest_window(image.pixels, _WINDOW * grid.diameter / np.array(grid.spacing))
    on_grid = tuple(
        slice(int(span.start / scale), int(np.ceil(span.stop / scale)))
        for span, scale in zip(window, grid.scale, strict=True)
    )
    foreground, boundary = maps.foreground[on_grid], maps.boundary[on_grid]
    shape = np.maximum(np.rint(grid.step * foreground.shape * _DIAMETER).astype(int), 1)
    seen = look(resize(image.pixels[window], shape))
    shares = np.concatenate([seen.cells, [seen.strange]])
    if image.outside is not None:
        shares *= ~resize_labels(image.outside[window], seen.strange.shape)
    theirs = shares.sum(axis=0)
    ours = block_means(resize_labels(foreground > 0.5, shape).astype(np.float32), BLOCK)
    sure = shares * (theirs > 0.4)
    totals = sure.sum(axis=(1, 2)) / max(sure.sum(), 1e-6)
    area = max(np.maximum(theirs * (theirs > 0.4), ours).sum(), 1e-6)
    # Blocks on an outline are partly covered, so only large differences count.
    missed = (theirs - ours)[theirs - ours > 0.4].sum() / area
    possible = foreground > 0.25
    unsure = (np.abs(boundary - 0.5) < 0.3) | ((foreground < 0.8) & (boundary < 0.5))
    weights = sure[:-1].sum(axis=0) + 1e-9
    return Signs(
        area * BLOCK**2 / (np.pi / 4 * _DIAMETER**2),
        totals[:-1],
        totals[-1],
        missed,
        (unsure & possible).sum() / max(possible.sum(), 1),
        float(np.exp(np.average(np.log(seen.diameter), weights=weights))) / _DIAMETER,
    )
