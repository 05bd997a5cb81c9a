"""Faults in the pixels give the clean image's cells, and images of nothing give no cells."""

import numpy as np
import pytest
from scipy import ndimage
from support.cells import balls, run, stained

from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.pixels.cleaning import clean
from napari_cgseg.cells.simulation.yeast import sample_colony

DIAMETER = 26


@pytest.fixture(scope="module")
def image():
    return np.maximum(sample_colony()[0][160:352, 160:352], 1)


@pytest.fixture(scope="module")
def expected(image):
    labels = run(image, DIAMETER)[2]
    assert labels.max() > 20
    return labels


def speckled(image, value):
    faulty = image.astype(np.float64)
    faulty[tuple(np.random.default_rng(0).integers(len(image), size=(2, 40)))] = value
    return faulty


FAULTS = {
    "12 bits in 16": lambda image: image.astype(np.uint16) * 16,
    "signed": lambda image: (image.astype(np.int32) * 250 - 32000).astype(np.int16),
    "big-endian": lambda image: image.astype(">u2"),
    "half floats": lambda image: image.astype(np.float16),
    "tiny floats": lambda image: image * 1e-200,
    "huge floats": lambda image: (image - 128.0) * 1e306,
    "large pedestal": lambda image: image + 1e12,
    "NaN": lambda image: speckled(image, np.nan),
    "infinite": lambda image: speckled(image, -np.inf),
    "hot": lambda image: speckled(image, 65535),
    "absurdly hot": lambda image: speckled(image, 1e38),
    "uneven light": lambda image: image * np.linspace(0.5, 1.5, len(image)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_leave_the_cells_as_they_were(image, expected, fault):
    score = match_masks(run(FAULTS[fault](image), DIAMETER)[2], expected)
    assert score.f1 > 0.96
    assert score.mean_iou > 0.96


@pytest.mark.parametrize("fill", [0, np.nan])
@pytest.mark.parametrize("angle", [0, 5])
def test_a_border_left_by_registration_holds_no_cells_and_harms_none(image, expected, fill, angle):
    picture = np.ones(image.shape, bool)
    picture[:12] = picture[:, -20:] = False
    picture = ndimage.rotate(picture, angle, reshape=False, order=0)
    labels = run(np.where(picture, image + 2000.0, fill), DIAMETER)[2]
    assert not labels[~ndimage.binary_dilation(picture, iterations=3)].any()
    clear = ~np.isin(expected, expected[~picture]) * expected
    assert match_masks(labels, clear).recall > 0.93


@pytest.mark.parametrize("pitch", [23, 30, 100])
def test_a_true_background_of_zeros_is_not_taken_for_a_border(pitch):
    masks = balls((100, 100), pitch, radius=0.55 * min(pitch, 80))
    assert clean(stained(masks) * (masks > 0)).outside is None


def test_a_few_cells_in_a_wide_field_are_found(image):
    masks = sample_colony()[1][160:352, 160:352]
    few = np.isin(masks, np.unique(masks[85:105, 85:105])) & (masks > 0)
    blend = ndimage.gaussian_filter(1.0 * ndimage.binary_dilation(few, iterations=4), 1.5)
    field = np.random.default_rng(0).normal(np.median(image), 2, (640, 640))
    field[:192, :192] += blend * (image - field[:192, :192])
    truth = np.pad(masks * few, (0, 640 - 192))
    assert np.mean(truth > 0) < 0.01
    assert match_masks(run(field)[2], truth).f1 > 0.8


def test_cells_no_brighter_than_the_noise_are_not_taken_for_a_blank():
    cells = np.pad(balls((60, 60), pitch=30, radius=12) > 0, 70)
    noise = np.random.default_rng(0).normal(size=cells.shape)
    assert clean(noise).blank
    assert not clean(noise + cells).blank


NOTHING = {
    "blank": np.full((64, 64), 7),
    "black": np.zeros((64, 64), np.uint8),
    "all NaN": np.full((64, 64), np.nan),
    "noise": np.random.default_rng(0).normal(size=(200, 200)),
    "dark counts": np.random.default_rng(0).poisson(0.05, (200, 200)),
    "a ramp": np.indices((100, 100))[1],
    "one pixel": np.ones((1, 1)),
    "one row": np.arange(300)[None],
    "five by five": np.eye(5, dtype=bool),
}


@pytest.mark.parametrize("diameter", [None, 28])
@pytest.mark.parametrize("kind", NOTHING)
def test_an_image_of_nothing_gives_no_cells(kind, diameter):
    scene, groups, labels = run(NOTHING[kind], diameter)
    assert labels.shape == scene.superpixels.shape == NOTHING[kind].shape
    assert not labels.any()
    assert len(scene.confidence(groups)) == 0
