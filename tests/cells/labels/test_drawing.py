"""From groups back to labels, confidences and scores."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import label, perimeter
from support.cells import balls, maps_of, run

from napari_cgseg.cells.labels.drawing import SMOOTHING, draw_cells
from napari_cgseg.cells.labels.scores import Score, match_centres, match_masks
from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.errors import InputError


@pytest.fixture(scope="module")
def solved():
    masks = balls((120, 120), pitch=23, radius=13)
    return masks, *run(masks, 24, **maps_of(masks))


def group_at(groups, labels, mask):
    return groups[np.bincount(labels[mask]).argmax() - 1]


def test_large_cells_get_round_outlines_at_full_resolution():
    masks = balls((240, 240), pitch=120, radius=48)
    labels = run(masks, 96, **maps_of(masks))[2]
    assert match_masks(labels, masks).mean_iou > 0.96
    assert perimeter(labels > 0) < 1.02 * perimeter(masks > 0)


@pytest.mark.parametrize("seed", range(12))
def test_any_grouping_gives_each_cell_in_one_piece(seed):
    rng = np.random.default_rng(seed)
    shape = (30, 24) if seed % 2 else (9, 12, 10)
    coarse = ndimage.zoom(rng.integers(9, size=np.array(shape) // 3), 3, order=0).astype(np.int32)
    fine = tuple(round(side * rng.choice([1, 1.4, 3])) for side in shape)
    present = set(np.unique(coarse)) - {0}
    labels = draw_cells(coarse, 8, Grid(fine, shape, (1,) * len(shape), 24), SMOOTHING)
    assert labels.shape == fine
    assert set(np.unique(labels)) - {0} == present
    assert label(labels, connectivity=1).max() == len(present)


def test_merged_neighbours_show_as_one_cell(solved):
    masks, scene, groups, labels = solved
    merged = group_at(groups, labels, masks == 1) + group_at(groups, labels, masks == 2)
    assert match_masks(scene.labels([merged]), np.isin(masks, [1, 2])).mean_iou > 0.9


def test_a_narrow_gap_inside_a_cell_is_closed_and_a_far_part_is_dropped():
    coarse = np.zeros((20, 60), np.int32)
    coarse[4:16, 2:12] = coarse[4:16, 14:24] = coarse[4:10, 50:56] = 1
    labels = draw_cells(coarse, 1, Grid((20, 60), (20, 60), (1, 1), 24), SMOOTHING)
    assert labels[10, 3:23].all()
    assert not labels[:, 30:].any()


def test_a_speck_survives_smoothing():
    coarse = np.ones((9, 9), np.int32)
    coarse[4, 4] = 2
    assert draw_cells(coarse, 2, Grid((18, 18), (9, 9), (1, 1), 48), SMOOTHING).max() == 2


def test_more_than_65535_cells_keep_distinct_ids():
    cells = np.arange(1, 260 * 260 + 1, dtype=np.int32).reshape(260, 260)
    coarse = cells.repeat(3, axis=0).repeat(3, axis=1)
    grid = Grid(coarse.shape, coarse.shape, (1, 1), 24)
    assert np.array_equal(draw_cells(coarse, cells.size, grid, SMOOTHING)[1::3, 1::3], cells)


def test_a_wrong_merge_and_a_fragment_are_less_confident_than_a_whole_cell(solved):
    masks, scene, groups, labels = solved
    one, other = (group_at(groups, labels, masks == cell) for cell in (1, 2))
    whole = scene.confidence([one, other])
    assert whole.min() > 0.8
    assert scene.confidence([one + other])[0] < whole.min()
    assert scene.confidence([one[:1], one[1:]])[0] < whole[0]


def test_scores_follow_their_definitions():
    masks = np.array([[7, 7, 7, 7, 0, 9, 9, 9, 9, 0]])
    labels = np.array([[1, 1, 1, 0, 0, 2, 2, 3, 3, 0]])
    assert match_masks(labels, masks) == Score(right=1, found=3, true=2, iou_sum=0.75)
    centres = np.array([[0, 0], [0, 2], [0, 5.2], [0, 99]])
    pooled = match_centres(labels, centres) + Score(right=2, found=2, true=3)
    assert (pooled.precision, pooled.recall, pooled.f1) == (3 / 5, 3 / 7, 0.5)
    assert match_masks(labels, 0 * masks).f1 == 0
    assert match_masks(0 * labels, 0 * masks).f1 == 1
    with pytest.raises(InputError, match="shape"):
        match_masks(labels, masks.T)
