"""Whatever was done to an image, the command and Python find the cells of the clean file."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from support.files import DIAMETER, cgseg, colony, drifting, report, write_tiff

from napari_cgseg import segment
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.io.images.reading import open_image


@pytest.fixture(scope="module")
def image():
    return colony()[0]


@pytest.fixture(scope="module")
def clean(image):
    labels = segment(image, diameter=DIAMETER).labels
    assert match_masks(labels, colony()[1]).f1 > 0.7
    return labels


@pytest.fixture
def run(tmp_path):
    def labels_of(path, *flags):
        assert cgseg("segment", path, "-o", tmp_path / "out", "--diameter", DIAMETER, *flags) == 0
        return tifffile.imread(tmp_path / "out" / f"{path.name.split('.')[0]}_labels.tif")

    return labels_of


def assert_same_cells(labels, clean, allowed=0):
    """Rounding may move an outline; ``allowed`` cells may differ where information was lost."""
    score = match_masks(labels, clean)
    assert max(score.found, score.true) - score.right <= allowed
    assert score.mean_iou > 0.9


def palette(grey):
    order = np.random.default_rng(0).permutation(256).astype(np.uint8)
    picture = Image.fromarray(np.argsort(order).astype(np.uint8)[grey])
    picture.putpalette(np.repeat(order, 3).tobytes())
    return picture


TIFFS = {
    "12 bits in 16": lambda g: (g.astype(np.uint16) * 16, {}),
    "signed": lambda g: (g.astype(np.int16) * 100 - 15_000, {}),
    "big-endian": lambda g: (g.astype(">u2"), {"byteorder": ">"}),
    "tiny floats": lambda g: (g * 1e-12, {}),
    "huge floats": lambda g: (g * 1e30 - 4e31, {}),
    "LZW": lambda g: (g, {"compression": "lzw"}),
    "tiled": lambda g: (g, {"tile": (32, 32)}),
    "RGB": lambda g: (np.dstack([g] * 3), {"photometric": "rgb"}),
    "RGBA": lambda g: (np.dstack([g, g, g, 0 * g + 255]), {"photometric": "rgb"}),
    "16-bit RGB": lambda g: (np.dstack([g] * 3).astype("u2") * 257, {"photometric": "rgb"}),
    "green only": lambda g: (np.dstack([0 * g, g, 0 * g]), {"photometric": "rgb"}),
    "length-1 axes": lambda g: (g[None, None, None], {"ome": True, "metadata": {"axes": "TCZYX"}}),
}


@pytest.mark.parametrize("encoding", TIFFS)
def test_tiff_encodings_give_the_same_cells(tmp_path, run, image, clean, encoding):
    data, options = TIFFS[encoding](image)
    labels = run(write_tiff(tmp_path / "a.tif", data, **options))
    assert_same_cells(labels, clean)
    np.testing.assert_array_equal(segment(data, diameter=DIAMETER).labels, labels)


@pytest.mark.parametrize("name", ["palette.png", "rgba.png", "rgb.jpg"])
def test_pictures_give_the_same_cells(tmp_path, run, image, clean, name):
    mode = name.split(".")[0].upper()
    picture = palette(image) if mode == "PALETTE" else Image.fromarray(image).convert(mode)
    picture.save(tmp_path / name, quality=95)
    assert_same_cells(run(tmp_path / name), clean, allowed=name.endswith("jpg"))


def test_channels_are_asked_for_and_all_are_measured(tmp_path, run, image, clean, capsys):
    glow = (clean > 0).astype(np.uint8) * 9
    path = write_tiff(tmp_path / "a.tif", np.stack([glow, image]))
    assert cgseg("segment", path, "-o", tmp_path / "out") == 2
    assert "--channel" in capsys.readouterr().err
    np.testing.assert_array_equal(run(path, "--channel", 1), clean)
    table = pd.read_csv(tmp_path / "out" / "a_cells.csv")
    assert (table["total_intensity_0"] == 9 * table["area"]).all()
    assert table["mean_intensity_1"][0] == pytest.approx(image[clean == 1].mean())


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_time_series_saved_again_is_still_time(tmp_path, run, clean, flavour):
    movie = np.stack([drifting(2) // 50, drifting(2)], axis=1)
    if flavour == "imagej":
        about = {"axes": "TCYX", "unit": "um", "finterval": 90, "Labels": ["GFP", "BF"] * 2}
        path = write_tiff(tmp_path / "a.tif", movie, imagej=True, resolution=(5, 5), metadata=about)
    else:
        about = {"axes": "TCZYX", "PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "TimeIncrement": 90}
        about["Channel"] = {"Name": ["GFP", "BF"]}
        path = write_tiff(tmp_path / "a.ome.tif", movie[:, :, None], metadata=about)
    np.testing.assert_array_equal(run(path)[0], clean)
    saved = open_image(tmp_path / "out" / "a_labels.tif")
    assert (saved.axes, saved.spacing, saved.interval) == ("TYX", (0.2, 0.2), 90)
    table = pd.read_csv(tmp_path / "out" / "a_cells.csv")
    np.testing.assert_allclose(table["area_um2"], table["area"] * 0.04)
    assert set(table["time_s"]) == {0, 90}
    assert "mean_intensity_GFP" in table


def test_pages_run_frame_by_frame_and_axes_override(tmp_path, run, clean, capsys):
    path = write_tiff(tmp_path / "a.tif", drifting(3), metadata=None)
    labels = run(path)
    assert "--axes" in capsys.readouterr().out
    np.testing.assert_array_equal(labels[0], clean)
    totals = report(tmp_path / "out", "a")
    assert len(totals["frames"]) == 3
    for field in ("upper_bound", "lower_bound", "iterations", "seconds"):
        assert totals[field] == pytest.approx(sum(frame[field] for frame in totals["frames"]))
    np.testing.assert_array_equal(run(path, "--axes", "CYX", "--channel", 0), clean)
    run(path, "--axes", "ZYX")
    assert "slices are segmented one by one" in capsys.readouterr().out
    assert open_image(tmp_path / "out" / "a_labels.tif").axes == "ZYX"


def test_bad_pixels_leave_the_cells_alone(tmp_path, run, image, clean):
    damaged = image.astype(np.float32)
    damaged[[5, 40, 77, 100], [9, 70, 30, 120]] = np.nan, np.inf, -np.inf, 60_000
    assert_same_cells(run(write_tiff(tmp_path / "a.tif", damaged)), clean)
    assert np.isfinite(pd.read_csv(tmp_path / "out" / "a_cells.csv")["mean_intensity"]).all()


def test_a_black_border_leaves_the_cells_alone(tmp_path, run, image, clean):
    labels = run(write_tiff(tmp_path / "a.tif", np.pad(image, ((24, 0), (0, 40)))))
    assert_same_cells(labels[24:, :-40], clean, allowed=1)
    assert not labels[:20].any()


def test_uneven_light_leaves_the_cells_alone(tmp_path, run, image, clean):
    lit = image * np.linspace(0.5, 1.3, image.shape[1])
    assert_same_cells(run(write_tiff(tmp_path / "a.tif", lit)), clean, allowed=1)


def test_a_few_cells_in_a_wide_empty_field_are_found(tmp_path, run):
    image, masks = colony()
    sizes = np.bincount(masks[8:-8, 8:-8].ravel())
    cell = masks == sizes[1:].argmax() + 1
    background = image[masks == 0]
    field = np.random.default_rng(0).normal(np.median(background), 1.5, (384, 384))
    weight = ndimage.gaussian_filter(ndimage.binary_dilation(cell, iterations=4).astype(float), 1.5)
    field[128:256, 128:272] += weight * (image - field[128:256, 128:272])
    labels = run(write_tiff(tmp_path / "a.tif", field))
    assert cell.sum() < 0.01 * field.size
    assert match_masks(labels[128:256, 128:272], cell.astype(int)).right == 1
    assert not labels[:100].any()


@pytest.mark.parametrize("kind", ["blank", "noise", "one pixel", "not a number"])
def test_images_without_cells_give_none(tmp_path, kind):
    data = {
        "blank": np.full((64, 64), 7, np.uint8),
        "noise": np.random.default_rng(0).normal(100, 10, (128, 128)),
        "one pixel": np.ones((1, 1), np.uint16),
        "not a number": np.full((32, 32), np.nan),
    }[kind]
    path = write_tiff(tmp_path / "a.tif", data)
    assert cgseg("segment", path, "-o", tmp_path, "--rois", "--overlay") == 0
    labels = tifffile.imread(tmp_path / "a_labels.tif")
    assert labels.shape == data.shape
    assert not labels.any()
    assert pd.read_csv(tmp_path / "a_cells.csv").empty
    assert report(tmp_path, "a")["status"] == "optimal"


@pytest.mark.parametrize("side", [17, 257])
def test_ids_stay_distinct_past_8_and_16_bits(tmp_path, side):
    labels = np.arange(1, side**2 + 1).reshape(side, side)
    result = segment(np.ones(labels.shape), pixel_size=0.5)
    result.labels[...] = labels
    result.save(tmp_path, "all", ("labels", "table"))
    saved = open_image(tmp_path / "all_labels.tif")
    np.testing.assert_array_equal(saved.read(), labels)
    assert saved.spacing == (0.5, 0.5)
    assert pd.read_csv(tmp_path / "all_cells.csv")["label"].tolist() == labels.ravel().tolist()
    result.labels[:-2] = 0  # deleted cells
    result.save(tmp_path, "last", ("rois", "table"))
    with zipfile.ZipFile(tmp_path / "last_rois.zip") as archive:
        assert archive.namelist() == [f"cell-{label}.roi" for label in labels[-2:].ravel()]
    assert len(pd.read_csv(tmp_path / "last_cells.csv")) == 2 * side


def test_awkward_paths_work_and_nothing_is_overwritten(tmp_path, image, clean):
    first, second = tmp_path / "Tag 1 größe 酵母", tmp_path / "day 2"
    for path in (first / "x.TIF", first / "=1+1.tif", first / "x_masks.tif"):
        write_tiff(path, image)
    write_tiff(second / "x.tif", 0 * image)
    (first / "._x.tif").write_bytes(b"\0\5\x16\7")
    out = tmp_path / "résultats"
    assert cgseg("segment", first, second, "-o", out, "--diameter", DIAMETER, "-j", 1) == 0
    labels = {path.name: tifffile.imread(path) for path in out.glob("*.tif")}
    assert set(labels) == {f"{name}_labels.tif" for name in ("=1+1", f"{first.name}_x", "day 2_x")}
    np.testing.assert_array_equal(labels[f"{first.name}_x_labels.tif"], clean)
    assert not labels["day 2_x_labels.tif"].any()
    assert set(pd.read_csv(out / "combined-cells.csv")["name"]) == {"'=1+1", f"{first.name}_x"}
