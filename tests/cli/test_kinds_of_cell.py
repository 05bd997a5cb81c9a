"""Each kind of cell is segmented with no settings, and a result that is no good says so first."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.draw import ellipse
from support.cells import specimen
from support.files import cgseg, report, write_tiff

from napari_cgseg import read_model, sample_colony, segment, write_model
from napari_cgseg.analysis.warnings import WARNING, warnings_of
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.learning.labelled import check_labelled
from napari_cgseg.cells.learning.training import _nearest_kind
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.pixels.binning import block_means
from napari_cgseg.cells.simulation.rods import simulate_fission_yeast
from napari_cgseg.cells.simulation.yeast import simulate_colony
from napari_cgseg.errors import InputError

KINDS = [("yeast", "yeast"), ("fission", "rods"), ("bacteria", "rods"), ("nuclei", "nuclei")]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_each_kind_is_segmented_and_its_model_named(name, kind):
    image, masks = specimen(name)
    result = segment(image)
    assert match_masks(result.labels, masks).f1 > 0.85
    assert (result.report()["model"]["name"], result.notes) == (f"built-in {kind}", ())


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_training_starts_from_the_nearest_model(name, kind):
    assert (
        _nearest_kind(check_labelled(*([part] for part in specimen(name)), [None], ["a"], False))
        == kind
    )


@pytest.mark.parametrize(("name", "division"), [("yeast", "budding"), ("bacteria", "fission")])
def test_a_movie_has_one_diameter_and_its_models_division(name, division):
    image = specimen(name)[0]
    empty = np.random.default_rng(0).normal(np.median(image), 0.01 * np.ptp(image), image.shape)
    found = segment(np.array([empty, image, np.roll(image, 9, 0), image]), axes="TYX").report()
    assert len({frame["settings"]["diameter"] for frame in found["frames"]}) == 1
    assert found["movie"]["division"] == division


def test_a_colour_photograph_through_an_eyepiece_needs_no_flag():
    image, masks = (np.pad(part, 60, "symmetric") for part in specimen("fission"))
    light = 1 / (1 + np.exp(np.hypot(*np.indices(image.shape) - 188) / 2 - 90))
    rng = np.random.default_rng(0)
    colours = [
        tint * light * (0.6 + ndimage.gaussian_filter(image, blur)) + rng.normal(0, 5, image.shape)
        for tint, blur in ((150, 1.2), (130, 0), (30, 2.5))
    ]
    file = io.BytesIO()
    Image.fromarray(np.dstack(colours).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=85)
    Path("photo.jpg").write_bytes(file.getvalue())
    result, middle = segment("photo.jpg"), np.s_[75:300, 75:300]
    assert match_masks(result.labels[middle], masks[middle]).f1 > 0.8
    assert not result.labels[light < 0.02].any()
    assert result.notes == ("Channel green is segmented (--channel).",)


@pytest.mark.parametrize(("tint", "noise"), [((0, 0, 255), 0), ((20, 60, 240), 6)])
def test_a_jpeg_of_one_blue_dye_needs_no_flag(tint, noise):
    image, masks = specimen("nuclei")
    colours = np.random.default_rng(0).normal(image[..., None] * tint, noise)
    Image.fromarray(np.uint8(colours.clip(0, 255))).save("dapi.jpg")
    result = segment("dapi.jpg")
    assert result.notes == ("Channel blue is segmented (--channel).",)
    assert match_masks(result.labels, masks).f1 > 0.8


def noisy_nuclei():
    rng, masks = np.random.default_rng(0), np.zeros((256, 256), int)
    for label, place in enumerate(30 + 40 * np.argwhere(np.ones((6, 6))), 1):
        masks[ellipse(*place + rng.integers(-10, 10, 2), 4.5, 6, rotation=rng.random() * 3)] = label
    return rng.poisson(100 + 35 * ndimage.gaussian_filter(1.0 * (masks > 0), 1)), masks


def test_small_nuclei_in_shot_noise_are_not_taken_for_dust():
    image, masks = noisy_nuclei()
    assert match_masks(segment(image).labels, masks).f1 > 0.9


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_small_nuclei_alone_in_a_wide_field_are_found(count):
    masks = np.zeros((512, 512), int)
    for label in range(1, count + 1):
        masks[ellipse(100 * label, 140 * label, 5, 7, rotation=label)] = label
    light = 100 + 120 * ndimage.gaussian_filter(1.0 * (masks > 0), 1.5)
    result = segment(np.random.default_rng(0).poisson(light))
    assert (match_masks(result.labels, masks).f1, result.notes) == (1, ())


@pytest.mark.parametrize("modality", ["bright-field", "phase-contrast"])
def test_long_rods_stay_whole(modality):
    image, masks = simulate_fission_yeast(1, (320, 320), 14, modality, 0.5, aspect=8)
    assert match_masks(segment(image).labels, masks).f1 > 0.85


def test_cells_that_the_models_own_limits_cut_up_are_warned_of(monkeypatch):
    image, masks = specimen("bacteria")
    short = replace(read_model("rods").proportions, max_area=0.5)
    monkeypatch.setattr(CellPipeline, "_proportions", short)
    cut = segment(image)
    assert cut.notes[0].startswith(WARNING) and "--max-area" in cut.notes[0]
    limit = cut.solution.problem.max_area
    assert segment(image, max_area=limit).notes == ()  # the user's own choice
    assert match_masks(segment(image, max_area=16 * limit).labels, masks).f1 > 0.85


@pytest.mark.parametrize("light", [lambda r: 1 - 0.3 * r**2, lambda r: 0.2 + np.exp(-3 * r**2)])
def test_a_vignetted_empty_field_is_no_huge_cell(light):
    radius = np.hypot(*np.indices((512, 512)) / 256 - 1)
    result = segment(np.random.default_rng(0).poisson(5000 * light(radius)))
    assert (result.labels.max(), result.notes) == (0, ())


def test_a_note_that_a_batch_has_printed_is_referred_to(capsys):
    image = np.uint8(255 * specimen("nuclei")[0])
    for name in "ab":
        Image.fromarray(np.dstack([0 * image, image, 0 * image])).save(f"{name}.png")
    assert cgseg("segment", "a.png", "b.png", "-o", "out", "--jobs", "1") == 0
    printed = capsys.readouterr().out
    assert printed.count("Channel green is segmented") == printed.count("As noted for a.") == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [((255, 0, 0), (0, 255, 0)), ((0, 0, 255), (20, 90, 0)), ((0, 100, 255), (80, 0, 0))],
)
def test_merged_fluorescence_channels_are_still_asked_about(one, other):
    image = specimen("nuclei")[0][..., None]
    Image.fromarray(np.uint8(image * one + image.swapaxes(0, 1) * other)).save("merged.png")
    with pytest.raises(InputError, match="Choose the one to segment"):
        segment("merged.png")


def test_a_model_is_chosen_by_name_unless_a_file_has_that_name():
    image = write_tiff(Path("a.tif"), specimen("bacteria")[0])
    assert cgseg("segment", image, "-o", "one", "--model", "nuclei") == 0
    assert report(Path("one"), "a")["model"]["name"] == "built-in nuclei"
    assert cgseg("segment", image, "-o", "two", "--settings", "one/a_report.json") == 0
    assert report(Path("two"), "a")["model"]["name"] == "built-in nuclei"
    write_model(read_model("rods"), "nuclei")
    assert segment(image, model="nuclei").report()["model"]["name"] == "nuclei"
    with pytest.raises(InputError, match="built-in models are yeast, rods, nuclei"):
        segment(image, model="pombe")


@pytest.mark.parametrize(
    ("image", "options", "advice"),
    [
        (lambda: specimen("strangers")[0], {}, "train a model"),
        (lambda: data.astronaut().mean(axis=2), {}, "train a model"),
        (lambda: specimen("fission")[0], {"model": "nuclei"}, "Choose the model rods"),
        (lambda: np.full((64, 64), np.nan), {}, "no number"),
        (lambda: noisy_nuclei()[0], {"model": "rods"}, "--diameter"),
        (lambda: specimen("yeast")[0], {"diameter": 120}, "--diameter"),
        (lambda: np.tile(block_means(specimen("yeast")[0], 9), (8, 8)), {}, "no cell size"),
        (lambda: ndimage.gaussian_filter(1.0 * sample_colony()[0], 8), {}, "train a model"),
    ],
)
def test_a_result_that_is_no_good_says_so_and_what_to_do(image, options, advice):
    first = segment(image(), **options).notes[0]
    assert first.startswith(WARNING) and advice in first


@pytest.mark.parametrize("seed", range(4))
def test_a_field_of_dirt_alone_gets_no_warning(seed):
    assert segment(simulate_colony(seed, coverage=0, obstacles=seed == 3)[0]).notes == ()


def test_the_warning_comes_first_in_every_output_and_after_resuming(capsys):
    files = [write_tiff(Path(f"{name}.tif"), specimen(name)[0]) for name in ("strangers", "yeast")]
    for _ in range(2):
        assert cgseg("segment", *files, "-o", "out", "--jobs", "1") == 0
        lines = [line for line in capsys.readouterr().out.splitlines() if "Compiling" not in line]
        assert lines[0].startswith(f"strangers: {WARNING}")
        assert "(model: built-in yeast)" in lines[2]
        assert lines[3].startswith("Do not trust 1 result: strangers.")
    assert report(Path("out"), "strangers")["notes"][0].startswith(WARNING)
    messages = pd.read_csv("out/batch-summary.csv")["message"]
    assert messages[0].startswith(WARNING) and pd.isna(messages[1])
    assert cgseg("segment", *files, "-o", "out", "--jobs", "1", "--quiet") == 0
    assert capsys.readouterr().err.startswith(f"strangers: {WARNING}")


def test_a_warning_names_the_frames_that_it_is_about():
    doubts = dict.fromkeys(range(9), "unexplained") | {9: None, 10: "unfamiliar"}
    first, second = warnings_of(doubts, lambda frame: frame + 1)
    assert first.startswith(f"{WARNING} in frames 1, 2, 3, 4, 5, 6 and 3 more: much")
    assert second.startswith(f"{WARNING} in frame 11: the image is unlike")


def test_the_background_of_a_glowing_colony_is_no_dark_surround():
    rows, columns = np.indices((400, 400))
    rng, places = np.random.default_rng(0), [(30, 30), (370, 40), (35, 365), (365, 360)]
    centres = [(y, x) for y in range(80, 330, 20) for x in range(80, 330, 20)]
    discs = [np.hypot(rows - y, columns - x) < 10 for y, x in centres + places]
    image = ndimage.gaussian_filter(np.dot(np.dstack(discs), [1] * len(centres) + [0.07] * 4), 1.5)
    image += 0.5 * ndimage.gaussian_filter(image, 6) + rng.normal(0, 0.004, image.shape)
    labels = segment(image, model="nuclei").labels
    assert all(labels[place] for place in places)
