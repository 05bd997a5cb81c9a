"""Find out which kind of cells an image shows and how large, so that nobody has to say.

The scout recognises cells over a fourfold range of sizes. It looks at the busiest windows at
three magnifications, and once more at the size that this gives if none of them suited it. Where it
sees only a few cells, the network for their kind must confirm them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.kinds import KINDS, USUAL_KIND
from napari_cgseg.cells.maps.brightness import brightest_spot, evenly_lit, glows, many_spots
from napari_cgseg.cells.maps.counting import count_whole_cells
from napari_cgseg.cells.maps.network import WORKING_DIAMETER, builtin_network
from napari_cgseg.cells.maps.scout import BLOCK, look
from napari_cgseg.cells.pixels.binning import block_means
from napari_cgseg.cells.pixels.resampling import resize
from napari_cgseg.progress import checkpoint

STAGE = "Measuring the cells"
_REDUCTIONS = (1, 3, 9)
_WINDOW = 160
"""Side of a window as the scout sees it, in pixels."""
_WINDOW_COUNTS = (2, 30)
"""Windows for a first look, and for a wider search if dirt or walls took up the first."""
_BEST_SIZES = (14.0, 40.0)
_ENOUGH_CELLS, _ANY_CELL = 6.0, 0.05
_PLAIN_CELLS, _MANY_CELLS, _CONFIRMED = 4.0, 25.0, 0.5
"""So many cells need no confirming, so many if they are as small as grit; so many confirm."""
_SMALLEST, _SMALLEST_ALONE = 5.0, 7.0
_CLOSE = 0.3  # of the likeliest kind's votes: a kind that is worth asking about
_NUCLEI_IF_GLOWING = 3.0
"""A few round cells that glow could be yeast, but are far more often nuclei."""


@dataclass(frozen=True)
class Survey:
    """The kind of the cells, and a typical one's diameter in pixels; ``None`` if none was seen."""

    kind: str = USUAL_KIND
    diameter: float | None = None


class _Votes(NamedTuple):
    """From blocks of pixels: each kind's weight in cells, and a diameter in the input's pixels."""

    weights: np.ndarray
    diameters: np.ndarray
    reduction: float

    @property
    def cells(self) -> float:
        return float(self.weights.sum())

    @property
    def evidence(self) -> float:
        """Large cells count for more, or their own granules would outvote them."""
        return float(self.weights.sum(axis=0) @ self.diameters**1.5)

    @property
    def typical(self) -> float:
        weights = self.weights.sum(axis=0)
        return float(np.quantile(self.diameters, 0.5, weights=weights, method="inverted_cdf"))


def survey(
    images: Iterable[np.ndarray], stop: Event | None = None, kind: str | None = None
) -> Survey:
    """Survey finite 2D images of one specimen, taking no more of them than it needs.

    It finds cells from about 8 to 300 pixels across, of any kind unless ``kind`` is given.
    """
    best, most = Survey(kind or USUAL_KIND), 0.0
    for image in images:
        found, cells = _survey_one(evenly_lit(np.asarray(image, np.float32)), kind, stop)
        if cells > most:
            best, most = found, cells
        if most >= _ENOUGH_CELLS:
            break
    return best


def _survey_one(image: np.ndarray, kind: str | None, stop: Event | None) -> tuple[Survey, float]:
    """Return what one image shows, and about how many cells bear that out."""
    votes = _search(image, stop)
    is_seen = votes.cells >= _ANY_CELL and votes.typical >= _SMALLEST
    diameter = round(votes.typical, 1) if is_seen else 0.0
    shares = dict(zip(KINDS, votes.weights.sum(axis=1).tolist(), strict=True))
    if _NUCLEI_IF_GLOWING * shares["nuclei"] > _CLOSE * max(shares.values()) and glows(image):
        shares["nuclei"] *= _NUCLEI_IF_GLOWING
    likeliest = kind or max(shares, key=shares.__getitem__)
    if is_seen and votes.cells > (_PLAIN_CELLS if diameter > _BEST_SIZES[0] else _MANY_CELLS):
        return Survey(likeliest, diameter), votes.cells
    may_glow = kind in (None, "nuclei")
    spots = many_spots(image) if may_glow else None
    if spots and spots.number > 3 * votes.cells:
        cells = _confirmed(spots.window, "nuclei", spots.diameter, stop)
        if cells > _PLAIN_CELLS:
            return Survey("nuclei", spots.diameter), cells
    # At some magnification, dirt looks like a few cells. The larger networks are harder to fool.
    kinds = [likeliest, *(k for k in KINDS if not kind and shares[k] > _CLOSE * shares[likeliest])]
    for each in dict.fromkeys(kinds) if is_seen else ():
        if (cells := _confirmed(image, each, diameter, stop)) > _CONFIRMED:
            return Survey(each, diameter), cells
    spot = brightest_spot(image) if may_glow and not spots else None
    if spot and spot.diameter >= _SMALLEST_ALONE:
        cells = _confirmed(spot.window, "nuclei", spot.diameter, stop)
        if cells > _CONFIRMED:
            return Survey("nuclei", spot.diameter), cells
    return Survey(), 0.0


def _confirmed(image: np.ndarray, kind: str, diameter: float, stop: Event | None) -> float:
    """How many cells of that kind and size its network is sure of, in the busiest windows."""
    reduction, network = diameter / WORKING_DIAMETER, builtin_network(kind)
    windows = (_shrunk(each, reduction) for each in busiest_windows(image, _WINDOW, reduction, 8))
    return sum(count_whole_cells(network.predict(window, stop=stop)) for window in windows)


def _search(image: np.ndarray, stop: Event | None) -> _Votes:
    """Return the votes at the magnification that suits the cells best."""
    for count in _WINDOW_COUNTS:
        looks = [_look(image, reduction, count, stop) for reduction in _REDUCTIONS]
        best = max(looks, key=lambda votes: votes.evidence)
        if best.cells >= _ENOUGH_CELLS:
            break
    if not best.cells or _BEST_SIZES[0] < best.typical / best.reduction < _BEST_SIZES[1]:
        return best
    closer = _look(image, max(best.typical / WORKING_DIAMETER, 0.3), count + 1, stop)
    return closer if closer.cells >= 0.5 * min(best.cells, _ENOUGH_CELLS) else best


def _shrunk(window: np.ndarray, reduction: float) -> np.ndarray:
    if reduction == round(reduction):
        return block_means(window, int(reduction)) if reduction > 1 else window
    return resize(window, [max(round(size / reduction), 1) for size in window.shape])


def _look(image: np.ndarray, reduction: float, count: int, stop: Event | None) -> _Votes:
    """Gather the votes of the ``count`` busiest windows, each shrunk by ``reduction``."""
    found = [np.empty((len(KINDS) + 1, 0))]
    for window in busiest_windows(image, _WINDOW, reduction, count):
        checkpoint(None, stop, STAGE, 0)
        if min(window.shape) >= reduction * (BLOCK if reduction <= 1 else 3 * BLOCK):
            view = look(_shrunk(window, reduction))
            # Only what is plainly a cell counts, and the less the further it is from the best size.
            sure = np.clip(2 * view.cells.sum(axis=0) - 0.6, 0, 1)
            suited = np.maximum(np.exp(-((np.log(view.diameter / 22) / 0.9) ** 4)), 0.15)
            share = BLOCK**2 / (np.pi / 4 * np.maximum(view.diameter, 12) ** 2)
            votes = np.concatenate(
                [view.cells * sure * suited * share, [view.diameter * reduction]]
            )
            found.append(votes[:, sure > 0])
    joined = np.concatenate(found, axis=1)
    return _Votes(joined[:-1], joined[-1], reduction)


def busiest_windows(image: np.ndarray, side: int, reduction: float, count: int) -> list[np.ndarray]:
    """Choose windows with the most detail at the scale of an outline, overlapping little.

    They are ``side`` pixels wide once shrunk by ``reduction``.
    """
    side = round(side * reduction)
    if image.size <= count * side**2:
        return [image]
    step, cell = max(1, round(2 * reduction)), 6
    coarse = block_means(image, step)
    busy = block_means(np.abs(coarse - ndimage.uniform_filter(coarse, 3)), cell)
    # The square root keeps the hard edge of a field stop or a wall from outweighing faint cells.
    busy = np.sqrt(np.maximum(busy - np.quantile(busy, 0.1), 0))
    pitch = step * cell
    windows = []
    for _ in range(count):
        totals = ndimage.uniform_filter(busy, side // pitch, mode="constant")
        centre = (np.array(np.unravel_index(totals.argmax(), busy.shape)) + 0.5) * pitch
        corner = np.maximum(np.minimum(centre - side / 2, np.array(image.shape) - side), 0)
        top, left = corner.astype(int)
        windows.append(image[top : top + side, left : left + side])
        busy[
            top // pitch : (top + side) // pitch + 1, left // pitch : (left + side) // pitch + 1
        ] = 0
        if not busy.any():
            break
    return windows
