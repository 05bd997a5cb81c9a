"""Files dropped on napari, and layers saved from its File menu."""

import json

import numpy as np
import pandas as pd
import pytest
import roifile
import tifffile
from napari.components import ViewerModel
from napari.layers import Labels
from npe2 import PluginManager
from PIL import Image

from napari_cgseg.api.samples import sample_fractional
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.reading import read_layers
from napari_cgseg.gui.plugin.readers import get_reader
from napari_cgseg.gui.plugin.writers import save_table
from napari_cgseg.io.formats.problems import write_problem

PLUGIN = "napari-cgseg"
LABELS = np.kron([[0, 1], [7, 7]], np.ones((5, 6))).astype(np.uint16)


@pytest.fixture(autouse=True)
def plugins():
    PluginManager.instance().discover()


def drop(path):
    return ViewerModel().open(path, plugin=PLUGIN)


def test_detections_become_points_in_row_column_order(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("frame,part,x,y,score\n0,neck,10,20,0.9\n3,head_top,11,5,0.8\n")
    (layer,) = drop(path)
    assert layer.data.tolist() == [[0, 20, 10], [3, 5, 11]]
    assert layer.features["part"].tolist() == ["neck", "head_top"]
    assert layer.metadata["cgseg_source"] == str(path)


def test_an_openpose_folder_is_one_sequence_even_with_an_empty_frame(tmp_path):
    for frame, people in enumerate([[{"pose_keypoints_2d": [3.0, 4.0, 0.9] * 18}], []]):
        content = json.dumps({"version": 1.3, "people": people})
        (tmp_path / f"clip_{frame:012d}_keypoints.json").write_text(content)
    (layer,) = drop(tmp_path)
    assert layer.data.shape == (18, 3)
    assert len(layer.metadata["cgseg_detections"]) == 2


@pytest.mark.parametrize("name", ["spot.json", "spot.json.gz"])
def test_a_problem_file_carries_its_problem(tmp_path, name):
    problem = sample_fractional()
    write_problem(problem, tmp_path / name)
    (layer,) = drop(tmp_path / name)
    assert np.allclose(layer.data, problem.positions)
    assert np.allclose(layer.metadata["cgseg_problem"].phi, problem.phi)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("points.csv", "index,axis-0,axis-1\n0,1,2\n"),
        ("orders.csv", "part,price\nbolt,3\n"),
        ("package.json", '{"name": "x", "kind": "cells"}'),
        ("list.json", "[1, 2]"),
        ("empty.json", ""),
        ("other.h5", "not HDF5"),
        ("model.pickle", "not a pickle"),
    ],
)
def test_unrelated_files_are_left_to_other_plugins(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert get_reader(str(tmp_path / name)) is None
    assert get_reader(str(tmp_path)) is None


def test_a_malformed_pose_file_gets_its_cause_and_place(tmp_path):
    (tmp_path / "bad.csv").write_text("part,x,y,score\nneck,1,2,0.5\nneck,left,2,0.5\n")
    with pytest.raises(InputError, match="line 3"):
        read_layers(tmp_path / "bad.csv")


def test_a_hyperstack_is_lazy_and_keeps_axes_and_pixel_size(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 4000, (3, 2, 8, 9), np.uint16)
    metadata = {"axes": "TCYX", "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True, resolution=(4, 4), metadata=metadata)
    (layer,) = drop(tmp_path / "a.tif")
    assert not isinstance(layer.data, np.ndarray)
    assert np.array_equal(np.asarray(layer.data), pixels)
    assert layer.metadata["cgseg_axes"] == "TCYX"
    assert layer.scale.tolist() == [1, 1, 0.25, 0.25]
    assert str(layer.units[-1]) == "micrometer"


def test_a_colour_picture_stays_one_picture(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 255, (40, 50, 3), np.uint8)
    Image.fromarray(pixels).save(tmp_path / "photo.png")
    ((data, options, _),) = read_layers(tmp_path / "photo.png")
    assert options["rgb"] and np.array_equal(data, pixels)


def test_each_series_gets_a_layer(tmp_path):
    with tifffile.TiffWriter(tmp_path / "wells.ome.tif") as writer:
        for value in (1, 2):
            writer.write(np.full((8, 9), value, np.uint8), metadata={"axes": "YX"})
    assert [layer.data.max() for layer in drop(tmp_path / "wells.ome.tif")] == [1, 2]


@pytest.mark.parametrize("labels", [LABELS, LABELS.astype(np.float32), np.stack([LABELS] * 5)])
def test_masks_open_as_labels(tmp_path, labels):
    tifffile.imwrite(tmp_path / "a_masks.tif", labels)
    (layer,) = drop(tmp_path / "a_masks.tif")
    assert isinstance(layer, Labels) and np.array_equal(np.asarray(layer.data), labels)


@pytest.mark.parametrize("labels", [LABELS, LABELS[None]])
def test_labels_are_saved_as_rois(tmp_path, labels):
    Labels(labels).save(str(tmp_path / "cells.zip"), plugin=PLUGIN)
    assert [roi.name for roi in roifile.roiread(tmp_path / "cells.zip")] == ["cell-1", "cell-7"]


def test_features_are_saved_as_a_table(tmp_path):
    table = pd.DataFrame({"index": [1, 7], "area": [30, 60]})
    Labels(LABELS, features=table).save(str(tmp_path / "cells.csv"), plugin=PLUGIN)
    assert pd.read_csv(tmp_path / "cells.csv").equals(table)
    with pytest.raises(InputError, match="has no table"):
        save_table(str(tmp_path / "none.csv"), *Labels(LABELS).as_layer_data_tuple()[:2])
