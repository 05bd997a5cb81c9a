"""ImageJ ROIs enclose exactly their cell's pixels and carry its id."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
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


MEASURE = """
for (i = 0; i < names.length; i++) {
    open(folder + names[i] + ".tif");
    roiManager("reset");
    roiManager("open", folder + names[i] + ".zip");
    for (k = 0; k < roiManager("count"); k++) {
        setSlice(1);
        roiManager("select", k);
        getRawStatistics(count, mean, low, high);
        print(names[i], Roi.getName, count, low, high);
    }
    close();
}
"""


def test_imagej_itself_puts_each_roi_on_its_own_cell_and_frame(tmp_path):
    jar = Path(os.environ.get("IMAGEJ_JAR", "/usr/share/java/ij.jar"))
    if not (jar.is_file() and shutil.which("java") and os.environ.get("DISPLAY")):
        pytest.skip("needs Java, a display, and ImageJ's ij.jar (IMAGEJ_JAR)")
    planes = np.random.default_rng(0).integers(0, 3, (6, 12, 14), np.uint16)
    planes += 10 * np.arange(6, dtype=np.uint16)[:, None, None] * (planes > 0)
    stacks = {"TYX": planes, "ZYX": planes, "TCYX": planes, "TZYX": planes.reshape(3, 2, 12, 14)}
    for axes, labels in stacks.items():
        image = np.stack([labels] * 2, axis=1) if "C" in axes else labels
        tifffile.imwrite(tmp_path / f"{axes}.tif", image, imagej=True, metadata={"axes": axes})
        write_rois(tmp_path / f"{axes}.zip", labels, axes.replace("C", ""))
    start = f'folder = "{tmp_path.as_posix()}/"; names = split("{" ".join(stacks)}");'
    (tmp_path / "measure.ijm").write_text(start + MEASURE)
    command = ["java", f"-Duser.home={tmp_path}", "-cp", jar, "ij.ImageJ", "-port0", "-batch"]
    done = subprocess.run(
        [*command, tmp_path / "measure.ijm"], capture_output=True, text=True, timeout=120
    )
    rows = [line.split() for line in done.stdout.splitlines() if " cell-" in line]
    assert len(rows) == 12 * len(stacks), done.stdout + done.stderr
    for axes, name, *measured in rows:
        cell = int(name[5:].partition("_")[0])
        assert [*map(int, measured)] == [(planes == cell).sum(), cell, cell], (axes, name)
