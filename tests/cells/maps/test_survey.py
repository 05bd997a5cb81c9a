"""The kind and the size of the cells are found with no hint."""

from threading import Event

import numpy as np
import pytest
from support.cells import specimen

from napari_cgseg.cells.maps.survey import Survey, survey
from napari_cgseg.cells.pixels.resampling import resize
from napari_cgseg.cells.simulation.yeast import sample_colony
from napari_cgseg.errors import Cancelled


@pytest.fixture(scope="module")
def crop():
    return sample_colony()[0][40:243, 100:331].astype(np.float32)


@pytest.mark.parametrize("zoom", [0.5, 1, 4])
@pytest.mark.parametrize(
    ("name", "kind"),
    [("yeast", "yeast"), ("fission", "rods"), ("bacteria", "rods"), ("nuclei", "nuclei")],
)
def test_kind_and_size_are_found_at_any_magnification(name, kind, zoom):
    image, masks = specimen(name)
    areas = np.bincount(masks.ravel())[1:]
    diameter = 2 * np.sqrt(np.quantile(areas, 0.5, weights=areas, method="inverted_cdf") / np.pi)
    found = survey([resize(image, [round(size * zoom) for size in image.shape])])
    assert found.kind == kind
    assert found.diameter == pytest.approx(zoom * diameter, rel=0.25)


@pytest.mark.parametrize("diameter", [10, 30, 120, 240])
def test_the_diameter_of_yeast_is_close(crop, diameter):
    image = resize(crop, [round(size * diameter / 30) for size in crop.shape])
    assert survey([image]).diameter == pytest.approx(diameter, rel=0.15)


def test_cells_are_found_when_they_cover_little_of_the_field(crop):
    field = np.random.default_rng(0).normal(np.median(crop), 2, (1200, 1200))
    field[900:990, 200:290] = crop[-90:, -90:]
    assert survey([field]).diameter == pytest.approx(30, rel=0.2)


@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (150, 150)])
def test_blank_and_noisy_frames_show_no_cells(shape):
    assert survey([np.full(shape, 7.0), np.random.default_rng(0).normal(size=shape)]) == Survey()


def test_later_frames_are_read_only_until_enough_cells_are_seen(crop):
    frames = iter([np.random.default_rng(0).normal(size=crop.shape), crop, "not needed"])
    assert survey(frames) == survey([crop])
    assert list(frames) == ["not needed"]


def test_a_stop_request_cancels(crop):
    stop = Event()
    stop.set()
    with pytest.raises(Cancelled):
        survey([crop], stop)
