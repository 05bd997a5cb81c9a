"""Make a frame's candidates obey an edit that holds for a whole track, with no new solve."""

from dataclasses import replace

import numpy as np

from napari_cgseg.cells.candidates.candidates import GONE, OWN, SPOT, Candidates

_EXACT = 0.97  # the IoU from which a candidate is the cell that was marked
_LIKE = 0.3


def find(cells: Candidates, pixels: np.ndarray, least: float = _LIKE) -> int | None:
    """Return the candidate that is most like some pixels, if its IoU is at least ``least``."""
    shared = _shared(cells, pixels) * (cells.kind != GONE)
    iou = shared / np.maximum(cells.sums[:, 0, 0] + len(pixels) - shared, 1)
    return int(iou.argmax()) if iou.max(initial=0) >= least else None


def requiring(cells: Candidates, index: int) -> Candidates:
    """Demand one candidate, in place of any demand on those that it excludes."""
    owner, piece = cells.uses[cells.kind[cells.uses[:, 0]] != SPOT].T
    required = cells.required.copy()
    required[owner[np.isin(piece, piece[owner == index])]] = False
    required[index] = True
    return replace(cells, required=required)


def erasing(cells: Candidates, pixels: np.ndarray) -> Candidates:
    """Forbid every candidate that lies mostly in these pixels, or holds most of them."""
    shared = _shared(cells, pixels)
    gone = (2 * shared > cells.sums[:, 0, 0]) | ((2 * shared > len(pixels)) & (cells.kind != OWN))
    return replace(cells, kind=np.where(gone, GONE, cells.kind), required=cells.required & ~gone)


def outlining(cells: Candidates, outlines: list[np.ndarray]) -> Candidates:
    """Demand a cell with exactly the pixels of each outline."""
    known = [find(cells, pixels, _EXACT) for pixels in outlines]
    if None not in known:
        for index in known:
            cells = requiring(cells, index or 0)
        return cells
    shares = np.array([_shared(cells, pixels) for pixels in outlines]) * (cells.kind == OWN)
    shares = shares / np.maximum(cells.sums[:, 0, 0], 1)
    cells, count = erasing(cells, np.concatenate(outlines)), len(outlines)
    new = (
        np.column_stack([len(cells.kind), cells.uses[:, 1].max(initial=-1) + 1])
        + np.arange(count)[:, None]
    )
    points = (
        np.insert(pixels - cells.pieces.origin, 0, 1, axis=1).astype(float) for pixels in outlines
    )
    # The superpixels of the cells that it replaces go to the outline with the most of each.
    heir = np.full(new[-1, 1] + 2, -1)
    owner, piece = cells.uses[shares.sum(axis=0)[cells.uses[:, 0]] > 0.5].T
    heir[piece] = new[shares.argmax(axis=0)[owner], 1]
    return Candidates(
        cells.pieces.painted(zip(outlines, (new[:, 1] + 1).tolist(), strict=True)),
        np.concatenate([cells.uses, new]),
        np.where(heir[cells.piece_of] >= 0, heir[cells.piece_of], cells.piece_of),
        np.append(cells.kind, [OWN] * count),
        np.append(cells.required, [True] * count),
        np.concatenate([cells.sums, [each.T @ each for each in points]]),
        np.concatenate([cells.looks, shares @ cells.looks]),
        np.concatenate([cells.evidence, np.full((count, cells.evidence.shape[1]), np.nan)]),
    )


def _shared(cells: Candidates, pixels: np.ndarray) -> np.ndarray:
    """How many of the pixels each candidate holds."""
    owner, piece = cells.uses.T
    of_piece = np.bincount(cells.pieces.at(pixels), minlength=piece.max(initial=0) + 2)[1:]
    return np.bincount(owner, of_piece[piece], len(cells.kind))
