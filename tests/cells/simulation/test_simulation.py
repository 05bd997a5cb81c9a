"""The simulator's images agree with their masks, and depend on nothing but their arguments."""

from pathlib import Path

import numpy as np
import pytest
from skimage.io import imread
from skimage.measure import regionprops

from napari_cgseg.cells.simulation.optics import MODALITIES, transmit
from napari_cgseg.cells.simulation.rods import simulate_bacteria, simulate_fission_yeast
from napari_cgseg.cells.simulation.yeast import (
    sample_colony,
    simulate_colony,
    simulate_tight_colony,
)
from napari_cgseg.errors import InputError


@pytest.mark.parametrize("modality", MODALITIES)
def test_a_seed_fixes_the_image_and_masks_are_numbered_without_gaps(modality):
    image, masks = simulate_colony(3, (90, 130), modality=modality, obstacles=True)
    again, _ = simulate_colony(3, (90, 130), modality=modality, obstacles=True)
    other, _ = simulate_colony(4, (90, 130), modality=modality, obstacles=True)
    assert image.shape == masks.shape == (90, 130)
    assert image.dtype == np.float32
    assert np.isfinite(image).all()
    assert np.array_equal(image, again)
    assert not np.array_equal(image, other)
    assert np.array_equal(np.unique(masks), np.arange(masks.max() + 1))


def test_a_tight_colony_has_more_tiny_buds():
    def tiny(masks):
        return np.mean(np.bincount(masks.ravel())[1:] < 50)

    tight = [tiny(simulate_tight_colony(s, (200, 200), 24, "dic")[1]) for s in range(6)]
    usual = [tiny(simulate_colony(s, (200, 200), 24, "dic", 0.8)[1]) for s in range(6)]
    assert np.mean(tight) > 1.3 * np.mean(usual)


@pytest.mark.parametrize("diameter", [12, 40])
def test_grown_cells_have_the_diameter_asked_for_and_buds_are_smaller(diameter):
    _, masks = simulate_colony(1, (12 * diameter,) * 2, diameter)
    sizes = [cell.equivalent_diameter_area for cell in regionprops(masks)]
    assert np.quantile(sizes, 0.7) == pytest.approx(diameter, rel=0.15)
    assert min(sizes) < 0.4 * diameter


def test_no_coverage_gives_dirt_but_no_cells():
    image, masks = simulate_colony(0, coverage=0)
    assert not masks.any()
    assert image.std() > 0


def test_dispersed_cells_are_a_few_of_the_colony():
    crowded, dispersed = (simulate_colony(0, dispersed=flag)[1].max() for flag in (False, True))
    assert 0 < dispersed < crowded / 2


def test_fluorescent_cells_are_where_their_masks_are():
    image, masks = simulate_colony(2, modality="fluorescence")
    assert np.corrcoef(image.ravel(), masks.ravel() > 0)[0, 1] > 0.6


def test_thin_cells_are_mostly_dark_in_phase_contrast():
    scenes = (simulate_bacteria(seed, (96, 96), coverage=0.3) for seed in range(10))
    assert sum(image[masks > 0].mean() < image[masks == 0].mean() for image, masks in scenes) > 5


@pytest.mark.parametrize("simulate", [simulate_bacteria, simulate_fission_yeast])
def test_rods_are_long_and_crowded(simulate):
    _, masks = simulate(0, coverage=1)
    cells = [cell for cell in regionprops(masks) if cell.area > 150]
    assert np.median([cell.axis_major_length / cell.axis_minor_length for cell in cells]) > 2
    assert (masks > 0).mean() > 0.6


def test_a_phase_object_reverses_its_contrast_through_focus():
    rows, columns = np.indices((64, 64)) - 32
    wave = np.exp(0.2j * np.exp(-(rows**2 + columns**2) / 18))
    below, focused, above = (transmit(wave, z, 0.3)[32, 32] - 1 for z in (-20, 0, 20))
    assert below < -0.03 < focused < 0.03 < above


def test_an_unknown_modality_gets_the_known_ones():
    with pytest.raises(InputError, match="phase-contrast"):
        simulate_colony(modality="x-ray")


def test_the_files_in_sample_data_are_the_sample():
    folder = Path(__file__).parents[3] / "sample_data"
    image, masks = sample_colony()
    # Rounding differs a little between processors.
    assert np.abs(imread(folder / "simulated_colony.png") - image.astype(int)).mean() < 0.1
    assert (imread(folder / "simulated_colony_masks.png") == masks).mean() > 0.999
