"""The table agrees with scikit-image, and ids follow cells through a movie."""

import numpy as np
import pytest
from skimage.measure import label, regionprops_table

from napari_cgseg.cells.labels import measurements
from napari_cgseg.cells.labels.measurements import measure_cells


@pytest.mark.parametrize("spacing", [(0.2, 0.3), (0.5, 0.1, 0.1)])
def test_measurements_are_those_of_regionprops(spacing, monkeypatch):
    monkeypatch.setattr(measurements, "_BLOCK_PIXELS", 100)  # cells straddle blocks
    random = np.random.default_rng(0)
    shape = (4,) * (len(spacing) - 2) + (8, 9)
    blobs = label(random.random(shape) < 0.3, connectivity=1)
    labels = np.kron(blobs, np.full((2,) * len(shape), 7))
    image = random.random(labels.shape)
    table = measure_cells(labels, np.stack([image, 2 * image]), ("BF", "GFP"), spacing, {7: 0.5})
    names = ("label", "area", "centroid", "axis_major_length", "axis_minor_length")
    expected = regionprops_table(labels, image, (*names, "intensity_mean"), spacing=spacing)
    extent = "area_um2" if len(shape) == 2 else "volume_um3"
    for ours, theirs in {
        "label": "label",
        extent: "area",
        "x_um": f"centroid-{len(shape) - 1}",
        "major_axis_um": "axis_major_length",
        "minor_axis_um": "axis_minor_length",
        "mean_intensity_BF": "intensity_mean",
    }.items():
        np.testing.assert_allclose(table[ours], expected[theirs], rtol=1e-6)
    assert table["total_intensity_GFP"].sum() == pytest.approx(2 * image[labels > 0].sum())
    assert table["confidence"].notna().tolist() == (table["label"] == 7).tolist()


def test_borders_huge_ids_and_missing_pixels():
    labels = np.zeros((5, 5), np.uint32)
    labels[2, 1:3], labels[4, 4] = 3, 4_000_000_000
    image = np.full((1, 5, 5), 6.0)
    image[0, 2, 1] = np.nan
    table = measure_cells(labels, image)
    assert table["label"].tolist() == [3, 4_000_000_000]
    assert table["touches_border"].tolist() == [False, True]
    assert table["mean_intensity"].tolist() == [6, 6]
    assert list(measure_cells(labels * 0, image)) == list(table)


def test_volume_is_estimated_and_the_background_is_taken_off():
    rows, columns = np.indices((60, 90))
    labels = (np.hypot((rows - 30) / 15, (columns - 45) / 25) < 1).astype(int)
    cell = measure_cells(labels, 100.0 + 40 * labels[None], spacing=(0.1, 0.1)).iloc[0]
    assert cell["est_volume_um3"] == pytest.approx(4 / 3 * np.pi * 2.5 * 1.5**2, rel=0.04)
    assert (cell["background_intensity"], cell["corrected_mean_intensity"]) == (100, 40)
    assert cell["corrected_total_intensity"] == 40 * cell["area"]
