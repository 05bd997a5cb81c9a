"""segment() on movies, volumes and lazy arrays, and what its result saves."""

import json
from threading import Event

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from roifile import roiread
from skimage.segmentation import find_boundaries
from support.files import DIAMETER, colony, drifting, write_tiff

from napari_cgseg import Cancelled, InputError, segment
from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.reading import open_image


def test_cells_keep_their_ids_unless_tracking_is_off():
    movie = drifting(3)
    movie[1:, :50] = np.median(movie)  # cells vanish, which would shift the numbers of the rest
    tracked, untracked = (segment(movie, diameter=DIAMETER, track=on) for on in (True, False))
    assert np.mean((tracked.labels > 0) == (untracked.labels > 0)) > 0.995

    def agreement(labels):
        both = (labels[0] > 0) & (labels[2] > 0)
        return np.mean(labels[0][both] == labels[2][both])

    assert agreement(untracked.labels) < 0.5 < 0.8 < agreement(tracked.labels)
    for index, frame in enumerate(tracked.report()["frames"]):
        rows = tracked.table[tracked.table["frame"] == index]
        assert sorted(frame["labels"]) == rows["label"].tolist()
        assert rows["confidence"].between(0, 1).all()


def test_threads_and_lazy_arrays_change_nothing():
    movie = drifting(4)
    lazy = da.from_array(movie, chunks=(1, -1, -1))
    np.testing.assert_array_equal(
        segment(movie, diameter=DIAMETER, threads=1).labels,
        segment(lazy, diameter=DIAMETER, threads=3).labels,
    )


def test_a_movie_is_read_only_a_little_ahead_and_can_be_stopped():
    read = set()

    class Movie:
        shape, dtype = (1000, *colony()[0].shape), np.dtype("u1")

        def __getitem__(self, index):
            read.add(index[0])
            return colony()[0]

    stop = Event()
    settings = RunSettings().overridden(("cells", "solver"), {"diameter": DIAMETER, "threads": 2})
    analysis = Analysis(open_input(Movie(), settings), settings)
    frames = analysis.solve_frames(analysis.input.frames, stop=stop)
    assert analysis.results[next(frames)].count
    stop.set()
    with pytest.raises(Cancelled):
        next(frames)
    assert max(read) <= 3


def test_an_oversize_field_is_refused_before_it_is_read():
    with pytest.raises(InputError, match="limit"):
        segment(da.zeros((200_000, 200_000), chunks=50_000))


def test_a_volume_with_maps_is_one_frame_with_its_voxel_size(tmp_path):
    z, y, x = np.indices((14, 32, 56))
    balls = [(2 * z - 13) ** 2 + (y - 16) ** 2 + (x - centre) ** 2 < 100 for centre in (15, 40)]
    masks = balls[0] + 2 * balls[1]
    maps = {"foreground": masks > 0, "boundary": find_boundaries(masks, mode="outer")}
    result = segment(masks * 50, axes="ZYX", pixel_size=(0.4, 0.2, 0.2), **maps)
    assert match_masks(result.labels, masks).f1 == 1
    assert result.solution.status == "optimal"
    np.testing.assert_allclose(result.table["volume_um3"], result.table["volume"] * 0.016)
    result.save(tmp_path, exports=("labels", "rois", "overlay"))
    saved = open_image(tmp_path / "image_labels.tif")
    assert (saved.axes, saved.spacing) == ("ZYX", (0.4, 0.2, 0.2))
    slices = {roi.z_position - 1 for roi in roiread(tmp_path / "image_rois.zip")}
    assert slices == set(np.nonzero(result.labels)[0])


def test_saved_files_hold_what_the_result_shows(tmp_path):
    path = write_tiff(tmp_path / "movie.tif", drifting(2))
    result = segment(path, diameter=DIAMETER)
    written = result.save(tmp_path, exports=("labels", "table", "report", "overlay"))
    labels, table, overlay, report = written
    np.testing.assert_array_equal(tifffile.imread(labels), result.labels)
    pd.testing.assert_frame_equal(pd.read_csv(table), result.table, check_dtype=False)
    assert json.loads(report.read_text()) == json.loads(json.dumps(result.report()))
    with Image.open(overlay) as picture:
        assert picture.width > 2 * result.labels.shape[2]
    assert "2 frames" in repr(result)
    with pytest.raises(InputError, match="is the input"):
        segment(labels, diameter=DIAMETER).save(tmp_path, "movie")


def test_labels_that_a_script_has_changed_are_the_ones_measured_and_saved(tmp_path):
    result = segment(colony()[0], diameter=DIAMETER)
    result.labels[result.labels == 2] = 0
    result.labels[:2, :2] = 900
    np.testing.assert_array_equal(tifffile.imread(result.save(tmp_path)[0]), result.labels)
    assert result.table["label"].tolist() == np.unique(result.labels)[1:].tolist()
