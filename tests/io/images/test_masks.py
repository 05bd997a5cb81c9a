"""Masks from every tool give the same cells, or an error that names the doubt."""

import json
import os
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import roifile
import tifffile
from PIL import Image
from scipy import ndimage
from skimage.segmentation import find_boundaries
from support.files import cgseg, colony, write_tiff

from napari_cgseg.api import training
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.model import builtin_model
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.reading import read_layers
from napari_cgseg.io.images.masks import labelled_frames, open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.results.rois import write_rois

IMAGE, MASKS = colony()[0], colony()[1].astype(np.uint16)
APART = (MASKS > 0) & (ndimage.maximum_filter(MASKS, 3) == MASKS)
RING = np.abs(np.hypot(*np.indices((60, 60)) - 30) - 20) < 1


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def picture(pixels):
    return lambda path: Image.fromarray(pixels).save(path)


def coloured(background):
    colours = np.random.default_rng(0).integers(1, 255, (MASKS.max() + 1, 3), np.uint8)
    colours[0] = background
    return picture(colours[MASKS])


def hdf5(arrays, **attributes):
    def write(path):
        with h5py.File(path, "w") as file:
            for name, array in arrays.items():
                file.create_dataset(name, data=array).attrs.update(attributes)

    return write


def ilastik(labels):
    tags = json.dumps({"axes": [{"key": key} for key in "xyc"]})
    return hdf5({"exported_data": labels.T[..., None]}, axistags=tags)


TOOLS = {
    "Cellpose": ("a_cp_masks.png", picture(MASKS)),
    "Cellpose's GUI": (
        "a_seg.npy",
        lambda p: np.save(p, {"masks": MASKS, "diameter": np.float64(9)}),
    ),
    "Cell-ACDC": ("a_segm.npz", lambda path: np.savez_compressed(path, MASKS)),
    "YeaZ": ("a_masks.h5", hdf5({"FOV0/T0": MASKS})),
    "ilastik's objects": ("a_Object Identities.h5", ilastik(MASKS)),
    "ilastik's classes": ("a_Simple Segmentation.h5", ilastik(2 - APART.astype("u1"))),
    "ImageJ's ROIs": ("a_rois.zip", lambda path: write_rois(path, MASKS)),
    "white cells": ("a_mask.png", picture(APART)),
    "black cells": ("a_masks.png", picture(np.uint8(255) * ~APART)),
    "colours on white": ("a_masks.png", coloured(255)),
    "colours on black": ("a_masks.png", coloured(0)),
    "background 1": ("a_masks.tif", lambda path: write_tiff(path, MASKS + 1.0)),
    "background -1": (
        "a_masks.npy",
        lambda path: np.save(path, np.where(MASKS, MASKS.astype(int), -1)),
    ),
    "two values in turn": ("a_masks.png", picture(APART * (MASKS % 2 + 1))),
    "ours": ("a_labels.tif", lambda path: write_tiff(path, MASKS)),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_train_evaluate_and_napari_read_the_same_cells(tool, monkeypatch, capsys):
    name, write = TOOLS[tool]
    write_tiff(Path("in/a.tif"), IMAGE)
    write(path := Path("in", name))
    labels = open_labels(path).read()
    assert match_masks(labels, MASKS).f1 > 0.9
    ((data, _, kind),) = read_layers(path)
    assert kind == "labels"
    np.testing.assert_array_equal(data, labels)

    write_tiff(Path("out/a_labels.tif"), labels)
    assert cgseg("evaluate", "in", "out") == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["mean_iou"] == 1

    taught = []
    model = replace(builtin_model("yeast"), diameter=24.0)
    monkeypatch.setattr(training, "train", lambda _, masks, **__: taught.extend(masks) or model)
    assert cgseg("train", "in", "-o", "own.cgmodel") == 0
    np.testing.assert_array_equal(taught, [labels])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.indices(MASKS.shape)[0] // 16 % 2 * 255, "polarity is doubtful"),
        (255 * RING, "outlines"),
        (
            np.where(np.indices(MASKS.shape)[1] < 50, 0, np.where(MASKS, MASKS, 999)),
            "background .* doubtful",
        ),
        (np.where(find_boundaries(MASKS), 2, MASKS > 0), "3 classes"),
        (IMAGE, "not a label image"),
        (ndimage.gaussian_filter(APART / 1, 1), "not whole numbers"),
    ],
)
def test_doubtful_masks_name_the_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        open_labels(values)


@pytest.mark.parametrize("background", [1, 255, 999])
def test_a_background_that_is_only_the_gaps_of_a_crowded_field(background):
    rows, columns = np.indices((96, 96))
    cells = (np.hypot(rows % 16 - 7.5, columns % 16 - 7.5) < 8.6) * (
        rows // 16 * 6 + columns // 16 + 2
    )
    source = open_labels(np.where(cells, cells, background))
    np.testing.assert_array_equal(source.read(), cells)


def test_a_pickle_runs_no_code():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("ran",)

    np.save("a_seg.npy", {"masks": MASKS, "more": Trap()})
    np.savez("a_segm.npz", np.array([[Trap()]]))
    for name in ("a_seg.npy", "a_segm.npz"):
        with pytest.raises(InputError, match=name):
            open_labels(name)
    assert not Path("ran").exists()


def test_frames_without_labels_are_left_out():
    movie, sparse = (
        open_image(np.stack([IMAGE] * 5)),
        np.stack([0 * MASKS, MASKS] * 2 + [0 * MASKS]),
    )
    hdf5({"FOV0/T1": MASKS, "FOV0/T3": MASKS, "FOV0/T4": 0 * MASKS})("a.h5")
    write_rois("a.zip", sparse)
    np.savez("a.npz", sparse)
    for labels in (sparse, "a.h5", "a.zip", "a.npz"):
        frames = dict(labelled_frames(open_labels(labels, image=movie), movie))
        assert list(frames) == [1, 3]
        np.testing.assert_array_equal(frames[3], MASKS)


def test_a_stack_or_a_folder_without_metadata_is_time():
    movie = np.zeros((2, 20, 20), np.uint16)
    movie[0, 2:8, 2:8], movie[1, 3:9, 2:8], movie[1, 12:18, 12:18] = 7, 7, 300
    for t, frame in zip((0, 2), movie, strict=True):
        tifffile.imwrite(f"t{t}_masks.tif", frame)
        tifffile.imwrite(f"t{t}.tif", frame + 1)
    for labels, last in ((movie, 1), (".", 2)):
        source = open_labels(labels)
        assert (source.label_axes, source.frame_number(1), source.time(1)) == ("TYX", last, None)
        np.testing.assert_array_equal([source.read(0), source.read(1)], movie)


def test_rois_drawn_in_imagej_are_filled():
    shapes = [roifile.ROI_TYPE.RECT, roifile.ROI_TYPE.OVAL, roifile.ROI_TYPE.LINE]
    rois = [
        roifile.ImagejRoi(
            roitype=shape, top=2, bottom=12, left=20 * i, right=20 * i + 10, name=f"{i}"
        )
        for i, shape in enumerate(shapes)
    ]
    roifile.roiwrite("RoiSet.zip", rois)
    source = open_labels("RoiSet.zip", image=open_image(IMAGE))
    assert np.bincount(source.read().ravel())[1:].tolist() == [100, 80]
    assert "enclose nothing" in source.notes[0]
