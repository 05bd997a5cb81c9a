"""Burned-in text and scale bars hold no cells, and nothing else is taken for them."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage.draw import disk
from support.files import DIAMETER, colony

from napari_cgseg import segment
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.pixels.annotations import find_annotations
from napari_cgseg.io.images.reading import open_image


@pytest.mark.parametrize(("ink", "backing"), [(255, None), (0, None), (255, 10)])
def test_letters_and_bars_do_not_become_cells(ink, backing):
    image, masks = colony()
    plain = np.pad(image, 44, constant_values=np.median(image[masks == 0]))
    draw = ImageDraw.Draw(picture := Image.fromarray(plain))
    if backing is not None:
        draw.rectangle((4, 3, 132, 37), backing)
    draw.text((10, 5), "00:08:60", ink, font_size=26)
    draw.text((40, 182), "80 um", ink, font_size=26)
    draw.rectangle((130, 196, 215, 203), ink)
    result = segment(np.asarray(picture), diameter=DIAMETER)
    labels = result.labels
    assert "burned into" in result.notes[0]
    assert np.count_nonzero(labels) == np.count_nonzero(labels[44:-44, 44:-44])
    assert match_masks(labels, segment(plain, diameter=DIAMETER).labels).f1 > 0.9


@pytest.mark.parametrize("blur", [0, 1.5])
def test_a_row_of_saturated_cells_is_no_text(blur):
    image = np.zeros((80, 200))
    for column in range(20, 190, 24):
        image[disk((40, column), 9)] = 900
    noise = np.random.default_rng(0).normal(20, 2, image.shape)
    image = np.minimum(ndimage.gaussian_filter(image, blur) + noise, 255)
    assert find_annotations(image, image) is None


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_no_text(seed):
    random = np.random.default_rng(seed)
    for image in (random.integers(0, 256, (100, 100)), random.poisson(1.5, (300, 300))):
        assert find_annotations(image, image) is None


def test_no_frame_of_the_yeast_benchmark_is_touched(shared_data):
    frames = [open_image(path).read() for path in shared_data.glob("cells/yit/*/*.png")]
    assert frames
    assert all(find_annotations(frame, frame) is None for frame in frames)
