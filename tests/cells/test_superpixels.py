"""The compiled steps of cutting superpixels equal the libraries', so stored models keep cells."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.segmentation import slic

from napari_cgseg.cells.pixels.resampling import Grid
from napari_cgseg.cells.superpixels.by_hand import add_seeds
from napari_cgseg.cells.superpixels.clustering import cluster
from napari_cgseg.cells.superpixels.cutting import _zones

SHAPES = [(150, 131), (3, 50), (1, 1), (60, 7), (20, 30, 24), (1, 40, 40)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("spacing", [2, 9.36])
def test_clusters_are_those_of_scikit_image(shape, spacing):
    rng = np.random.default_rng(0)
    votes = np.float32([place / 24 + rng.normal(0, 0.2, shape) for place in np.indices(shape)])
    count, compactness = max(1, round(votes[0].size / spacing ** len(shape))), 0.03
    options = {"max_num_iter": 2, "convert2lab": False, "enforce_connectivity": False}
    expected = slic(np.moveaxis(votes, 0, -1), count, compactness, **options)
    # Where a compiler fuses multiplying and adding, a tie may fall the other way.
    assert np.mean(cluster(votes, count, compactness) != expected) < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_zones_are_those_of_scipy(shape):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, *shape)), 2)
    foreground, inside = 0.4 + 3 * noise[0], noise[1] > 0.05
    sure = foreground > np.where(ndimage.binary_dilation(inside, iterations=2), 0.5, 0.85)
    doubtful = ndimage.binary_opening((foreground > 0.15) & ~sure, np.ones((3,) * len(shape)))
    assert np.array_equal(_zones(foreground, inside), (sure, doubtful))


def test_a_seed_is_bud_sized_beside_a_cell_and_grows_a_speck():
    given = np.zeros((100, 100), np.int32)
    given[10:60, 10:30], given[50, 33:35] = 1, 2
    grid = Grid.isotropic(given.shape, (1, 1), 24, 24)
    seeded = add_seeds(given, grid, [(20, 33), (51, 33), (80, 80), (30, 20)])
    assert seeded[[20, 51, 80, 30], [33, 33, 80, 20]].tolist() == [3, 2, 4, 1]
    assert np.bincount(seeded.ravel())[1:] == pytest.approx([1000, 37, 48, 221], abs=3)
