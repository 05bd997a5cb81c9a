"""One slice stands for each focus stack."""

import numpy as np
import pytest
from scipy import ndimage
from support.experiments import write_ome_set
from support.files import colony

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.reading import open_image


def focus_stack(sharpest):
    """The blurred slices are as noisy as the sharp one, and the first has a hot pixel."""
    image, random = 20.0 * colony()[0], np.random.default_rng(sharpest)
    blurred = [ndimage.gaussian_filter(image, abs(z - sharpest)) for z in range(5)]
    stack = (blurred + random.normal(0, 60, (5, *image.shape))).clip(0).astype("u2")
    stack[0, 9, 9] = 65_535
    return stack


def test_the_sharpest_slice_follows_the_drift_of_the_focus():
    movie = np.stack([focus_stack(z) for z in (1, 2, 4)])
    source = open_image(movie, "TZYX", plane="best")
    assert (source.label_axes, [*map(source.chosen_slice, range(3))]) == ("TYX", [1, 2, 4])
    np.testing.assert_array_equal(source.read(2), movie[2, 4])
    np.testing.assert_array_equal(open_image(movie[0], plane=3).read(), movie[0, 3])


def test_a_channel_taken_in_one_slice_is_still_measured(tmp_path):
    stack, glow = focus_stack(3), colony()[1]
    planes = {(0, 0, z): ("a.ome.tif", stack[z]) for z in range(5)} | {
        (0, 1, 1): ("a.ome.tif", glow)
    }
    source = open_image(write_ome_set(tmp_path, [planes], (1, 2, 5), ("BF", "GFP")), plane="best")
    np.testing.assert_array_equal(source.read_channels(), [stack[3], glow])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"plane": 5}, "slices 0 to 4"),
        ({"plane": -1}, "'best' or a slice"),
        ({"plane": 1, "volume": True}, "3D"),
        ({"plane": 1, "axes": "TYX"}, "no slices"),
    ],
)
def test_a_plane_that_is_not_there_names_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        open_image(focus_stack(2), **options)
