"""ImageJ ROIs enclose exactly their cell's pixels and carry its id."""

import numpy as np
import pytest
from roifile import roiread
from skimage.measure import points_in_poly

from napari_cgseg.io.results.rois import write_rois


def enclosed(roi, shape):
    """Fill a ROI as ImageJ does: a pixel is in if its centre is in an odd number of outlines."""
    centres = np.argwhere(np.ones(shape))[:, ::-1] + 0.5
    count = sum(points_in_poly(centres, loop) for loop in roi.coordinates(multi=True))
    return (count % 2 == 1).reshape(shape)


@pytest.mark.parametrize("seed", range(5))
def test_rois_enclose_exactly_their_pixels(tmp_path, seed):
    labels = np.random.default_rng(seed).choice([0, 1, 70_000], (12, 14), p=(0.2, 0.6, 0.2))
    labels[:5, :5] = 300  # a ring around a one-pixel cell
    labels[2, 2] = 5
    labels[[9, 10, 10], [11, 12, 13]] = 9  # joined at a corner, and on the border
    write_rois(tmp_path / "rois.zip", labels)
    rois = {roi.name: roi for roi in roiread(tmp_path / "rois.zip")}
    assert set(rois) == {f"cell-{cell}" for cell in (1, 5, 9, 300, 70_000)}
    for name, roi in rois.items():
        np.testing.assert_array_equal(enclosed(roi, labels.shape), labels == int(name[5:]))


def test_exporting_again_replaces_the_zip_and_skips_deleted_cells(tmp_path):
    movie = np.arange(8).reshape(2, 2, 2)
    write_rois(tmp_path / "rois.zip", movie)
    write_rois(tmp_path / "rois.zip", np.where(np.isin(movie, (2, 7)), movie, 0))
    rois = roiread(tmp_path / "rois.zip")
    places = [(roi.name, roi.position, roi.t_position) for roi in rois]
    assert places == [("cell-2_t1", 1, 0), ("cell-7_t2", 2, 0)]
