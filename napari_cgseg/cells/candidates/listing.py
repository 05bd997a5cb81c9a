"""List the candidates of a solved frame."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_cgseg.cells.candidates import spots
from napari_cgseg.cells.candidates.candidates import (
    EVIDENCE,
    MERGE,
    OWN,
    PART,
    SPOT,
    Candidates,
    measure,
)
from napari_cgseg.cells.candidates.regrouping import cheapest_merges, cheapest_splits
from napari_cgseg.cells.costs.weights import THETA_RANGE
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.cells.pixels.resampling import resize_labels
from napari_cgseg.cells.scene import CellScene, Groups

_DEAREST = 12.0
"""A spot whose Γ is above this is not near-optimal. Γ includes the user's offsets."""
_BARE_ODDS = -5.0


def list_candidates(
    scene: CellScene, groups: Groups, labels: LabelRuns, named: Collection[int], image: np.ndarray
) -> Candidates:
    """Return the frame's cells with their cheapest splits and merges, and its faint spots.

    Parameters
    ----------
    groups, labels
        The frame's optimum, and the labels drawn from it.
    named
        The superpixels that edits name. Their cells are required, and have no alternatives.
    """
    problem, maps, count = scene.problem, scene.partition.maps, len(groups)
    cell_of = scene.assignment(groups)
    settled = np.isin(np.arange(problem.size), list(named))
    required = np.isin(np.arange(count), cell_of[settled])
    open_cell_of = np.where(np.append(required, True)[cell_of], -1, cell_of)
    far, bonds = cheapest_splits(problem, open_cell_of, count)
    split = np.flatnonzero(np.isfinite(bonds))
    merged, walls = cheapest_merges(problem, open_cell_of, count)

    # Pieces: each cell or the near side of its split; the far sides; the spots; their loans.
    piece_of = cell_of.copy()
    piece_of[far] = count + np.searchsorted(split, cell_of[far])
    spot_of = spots.unused_groups(problem, (cell_of < 0) & ~settled)
    first_spot = count + len(split)
    piece_of[spot_of >= 0] = first_spot + spot_of[spot_of >= 0]
    pieces, centres, loans = _draw_pieces(scene, labels, piece_of, split, required)
    first_loan = first_spot + len(centres)
    total = first_loan + len(loans)

    whole = [[cell] for cell in range(count)]
    for index, cell in enumerate(split.tolist()):
        whole[cell].append(count + index)
    parts = [piece for cell in split.tolist() for piece in whole[cell]]
    unions = [*whole, *([p] for p in parts), *(whole[a] + whole[b] for a, b in merged.tolist())]
    unions += [[piece] for piece in range(first_spot, first_loan)]
    shared = defaultdict(list)
    for piece, parties in enumerate(loans.tolist(), first_loan):
        for party in parties:
            shared[party].append(piece)
    unions = [each + [loan for piece in each for loan in shared[piece]] for each in unions]
    kind = np.repeat([OWN, PART, MERGE, SPOT], [count, len(parts), len(merged), len(centres)])

    merge_of = np.append(np.arange(count), -1)
    merge_of[merged[:, 1]] = merged[:, 0]
    of_pieces = _evidence(scene, piece_of, first_loan)
    of_merges = (
        _evidence(scene, merge_of[cell_of], count)[merged[:, 0]] if len(merged) else of_pieces[:0]
    )
    evidence = np.concatenate(
        [_evidence(scene, cell_of, count), of_pieces[parts], of_merges, of_pieces[first_spot:]]
    )
    evidence[:, 1] = np.concatenate(
        [np.zeros(count), np.repeat(bonds[split], 2), walls, np.zeros(len(centres))]
    )
    evidence[kind == SPOT, 3:6] = spots.spot_evidence(maps, centres)

    uses = np.array([(index, p) for index, each in enumerate(unions) for p in each], int).reshape(
        -1, 2
    )
    starts = np.searchsorted(uses[:, 0], np.arange(len(unions)))
    by_piece = measure(pieces, total, image)
    sums, looks = (np.add.reduceat(each[uses[:, 1]], starts) for each in by_piece)
    borrowed = np.bincount(loans[:, 1] - first_spot, by_piece[0][first_loan:, 0, 0], len(centres))
    evidence[kind == SPOT, 6] = borrowed / spots.discs(maps, centres).shape[1]
    kept = (kind == OWN) | ((sums[:, 0, 0] > 0) & ((kind != SPOT) | (evidence[:, 2] <= _DEAREST)))
    uses = uses[kept[uses[:, 0]]]
    uses[:, 0] = (np.cumsum(kept) - 1)[uses[:, 0]]
    required = np.append(required, np.zeros(np.count_nonzero(kept) - count, bool))
    unused = np.isin(np.arange(total), uses[:, 1], invert=True)
    piece_of[np.append(unused, True)[piece_of]] = -1
    runs = LabelRuns.of(pieces, labels.origin).renamed(np.arange(1, total + 1) * ~unused)
    return Candidates(
        runs, uses, piece_of, kind[kept], required, sums[kept], looks[kept], evidence[kept].round(4)
    )


def _draw_pieces(
    scene: CellScene,
    labels: LabelRuns,
    piece_of: np.ndarray,
    split: np.ndarray,
    required: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pieces' label image, each spot's centre, and the lender and spot of each loan."""
    partition, pieces, count = scene.partition, labels.array(), len(required)
    maps, first_spot, hosts = partition.maps, count + len(split), spots.Hosts(labels, ~required)
    coarse = np.append(0, piece_of + 1)[partition.superpixels]
    blocked = np.iinfo(np.uint32).max  # what the user erased or removed stays empty
    if partition.painting is not None:
        pieces[tuple(partition.painting.pixels[partition.painting.outlines == 0].T)] = blocked
    taken = resize_labels(pieces, maps.grid.shape) > 0
    taken |= (partition.superpixels > 0) & (coarse == 0)

    def under(pixels: np.ndarray) -> np.ndarray:
        return coarse[tuple(((pixels + 0.5) / maps.grid.scale).astype(int).T)]

    boxes = (
        ndimage.find_objects(np.where(pieces == blocked, 0, pieces), count) if len(split) else []
    )
    for index, cell in enumerate(split.tolist()):
        if (box := boxes[cell]) is not None:
            pixels = np.argwhere(pieces[box] == cell + 1) + [part.start for part in box]
            side = under(pixels)
            sure = np.isin(side, (cell + 1, count + index + 1))
            if sure.any():
                side[~sure] = side[sure][KDTree(pixels[sure]).query(pixels[~sure])[1]]
                pieces[tuple(pixels.T)] = side

    voxels = np.argwhere(coarse > first_spot)
    spot = coarse[tuple(voxels.T)] - first_spot - 1
    weights = maps.foreground[tuple(voxels.T)] + 1e-3
    centres = (
        np.array([np.bincount(spot, weights * at) for at in voxels.T]).T
        / np.bincount(spot, weights)[:, None]
    )
    fine = resize_labels(coarse * (coarse > first_spot), pieces.shape)
    np.copyto(pieces, fine, "unsafe", where=pieces == 0)
    centres = np.rint(centres).astype(int)
    centres = np.concatenate(
        [centres, spots.more_centres(maps, taken, centres, hosts.bulges(maps))]
    )
    discs = spots.discs(maps, centres)
    where, spot = tuple(np.moveaxis(discs, -1, 0)), np.indices(discs.shape[:2])[0] + first_spot
    before, lent = pieces[where], hosts.lent(discs)
    loans, loan = np.unique(
        np.column_stack([before[lent] - 1, spot[lent]]), axis=0, return_inverse=True
    )
    after = np.where(before == 0, spot + 1, before)
    after[lent] = first_spot + len(centres) + 1 + loan.ravel()  # it is 2D in numpy 2.0.0
    pieces[where] = after
    pieces[pieces == blocked] = 0
    return pieces, centres, loans


def _evidence(scene: CellScene, cell_of: np.ndarray, count: int) -> np.ndarray:
    """The evidence for cells that do not overlap; one with no superpixel has the least."""
    problem, evidence = scene.problem, np.zeros((count, len(EVIDENCE)))
    features = scene.evidence(cell_of, count)
    first, second = cell_of[problem.pairs].T
    inner, used = (first == second) & (first >= 0), cell_of >= 0
    bare = np.bincount(cell_of[used], minlength=count) == 0
    cost = np.bincount(cell_of[used], problem.theta[used], count) + np.bincount(
        first[inner], problem.phi[inner], count
    )
    evidence[:, 0] = np.where(bare, _BARE_ODDS, scene.costs.right(features))
    evidence[:, 3:5] = features[:, [0, 2]]
    evidence[:, 2] = problem.offset + np.where(
        bare, THETA_RANGE[1] + scene.settings.theta_offset, cost
    )
    return evidence
