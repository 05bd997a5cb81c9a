"""Masks from every tool give the same cells, or an error that names the doubt."""

import numpy as np
import tifffile

from napari_cgseg.io.images.masks import open_labels


def test_a_stack_or_a_folder_without_metadata_is_time(tmp_path):
    movie = np.zeros((2, 20, 20), np.uint16)
    movie[0, 2:8, 2:8], movie[1, 3:9, 2:8], movie[1, 12:18, 12:18] = 7, 7, 300
    for t, frame in enumerate(movie):
        tifffile.imwrite(tmp_path / f"t{t}_masks.tif", frame)
        tifffile.imwrite(tmp_path / f"t{t}.tif", frame + 1)
    for source in (open_labels(movie), open_labels(tmp_path)):
        assert (source.label_axes, source.frame_number(1), source.time(1)) == ("TYX", 1, None)
        np.testing.assert_array_equal([source.read(0), source.read(1)], movie)
