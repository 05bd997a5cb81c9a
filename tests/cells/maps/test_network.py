"""The shipped network finds simulated cells at any size, intensity range and tiling."""

from threading import Event

import numpy as np
import pytest
from scipy import ndimage
from skimage.segmentation import find_boundaries

from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.maps import network as network_module
from napari_cgseg.cells.maps.basins import vectors_to_centres
from napari_cgseg.cells.maps.network import Network, builtin_network, shipped_weights
from napari_cgseg.cells.simulation.yeast import sample_colony
from napari_cgseg.errors import Cancelled, InputError


@pytest.fixture(scope="module")
def colony():
    return sample_colony()


@pytest.fixture(scope="module")
def crop(colony):
    return colony[0][40:243, 100:331].astype(np.float32)


def test_the_maps_match_the_true_masks(colony):
    image, masks = colony
    maps = builtin_network("yeast").predict(image)
    found, cells = maps.foreground > 0.5, masks > 0
    assert (found & cells).sum() / (found | cells).sum() > 0.92
    assert maps.boundary[find_boundaries(masks)].mean() > 0.6
    assert maps.boundary[~find_boundaries(masks)].mean() < 0.05
    assert np.median(np.hypot(*(maps.to_centre - vectors_to_centres(masks)))[cells]) < 1


@pytest.mark.parametrize(("gain", "level"), [(1e-12, 0), (250, -30_000), (1e20, 0)])
def test_the_intensity_range_does_not_matter(crop, gain, level):
    expected = builtin_network("yeast").predict(crop).foreground
    found = builtin_network("yeast").predict(crop * gain + level).foreground
    # The last bit of a pixel can tip one of the network's integers.
    assert np.abs(found - expected).max() < 0.1 and np.abs(found - expected).mean() < 1e-3


def test_tiles_leave_no_seams(crop, monkeypatch):
    whole = builtin_network("yeast").predict(crop, features=True)
    monkeypatch.setattr(network_module, "TILE", 80)
    tiled = builtin_network("yeast").predict(crop, features=True)
    for name in ("foreground", "boundary", "to_centre", "features"):
        np.testing.assert_allclose(getattr(tiled, name), getattr(whole, name), atol=0.01)


@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (150, 150)])
def test_blank_and_noisy_frames_show_no_cells(shape):
    for image in (np.full(shape, 7.0), np.random.default_rng(0).normal(size=shape)):
        for kind in KINDS:
            assert builtin_network(kind).predict(image).foreground.max() < 0.5


def test_blurred_noise_is_not_taken_for_a_sheet_of_cells():
    mottle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), 3)
    assert (builtin_network("yeast").predict(mottle).foreground > 0.5).mean() < 0.02


def test_a_stop_request_cancels(crop):
    stop = Event()
    stop.set()
    with pytest.raises(Cancelled):
        builtin_network("yeast").predict(crop, stop=stop)


def test_bytes_that_are_no_network_are_refused():
    with pytest.raises(InputError, match="damaged"):
        Network(b"not a network")


def test_the_shipped_networks_are_under_15_megabytes():
    assert sum(len(shipped_weights(name)) for name in (*KINDS, "scout")) < 15e6
