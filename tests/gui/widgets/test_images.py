"""The kinds of image layer that people bring, and the Model tab."""

import dask.array
import numpy as np
import pytest
import tifffile
from support.bench import cells, headline, open_discs, press, run, use_tool, wait
from support.cells import specimen
from support.sessions import CENTRES, colony, discs

from napari_cgseg import read_model, segment


@pytest.fixture(scope="module")
def plain():
    return segment(colony()[0]).labels


def test_a_multiscale_dask_layer_is_segmented_at_full_resolution(viewer, bench, plain):
    image = dask.array.from_array(colony()[0], chunks=64)
    viewer.add_image([image, image[::2, ::2]], multiscale=True)
    run(bench)
    np.testing.assert_array_equal(cells(bench).data, plain)


def test_results_follow_the_scale_translation_rotation_and_units(viewer, bench, plain):
    placement = {"scale": (0.2, 0.2), "translate": (5, -9), "rotate": 30, "units": ("um", "um")}
    image = viewer.add_image(colony()[0], **placement)
    run(bench)
    layer = cells(bench)
    np.testing.assert_array_equal(layer.data, plain)
    assert layer.units == image.units
    np.testing.assert_allclose(layer.features["area_um2"], layer.features["area"] * 0.04)
    image.translate = (100, 0)
    np.testing.assert_allclose(layer.data_to_world((7, 30)), image.data_to_world((7, 30)))


def test_grey_saved_as_colour_needs_no_choice(viewer, bench, plain):
    viewer.add_image(np.repeat(colony()[0][..., None], 3, axis=-1), rgb=True)
    run(bench)
    np.testing.assert_array_equal(cells(bench).data, plain)


def test_the_channel_is_asked_for_and_the_cells_show_on_every_channel(viewer, bench, plain):
    image = colony()[0]
    viewer.add_image(np.stack([50 + 9 * colony(4)[0], image]))
    press(bench, bench.run_panel.run)
    assert headline(bench) == "Which channel shows the cells?"
    assert bench.session.status.tone != "error"
    assert bench.axes.channels.isVisible()
    bench.axes.channels.setCurrentText("1")
    wait(bench)
    np.testing.assert_array_equal(cells(bench).data[0], plain)
    pixel = np.argwhere(plain == 3)[20]
    for channel in (0, 1):
        viewer.dims.set_point(0, channel)
        assert cells(bench).get_value((channel, *pixel), world=True) == 3


@pytest.mark.parametrize("docked_first", [False, True])
def test_transmitted_light_is_chosen_and_other_layers_are_measured(viewer, request, docked_first):
    if docked_first:
        request.getfixturevalue("bench")
    image, masks = colony()
    channels = np.stack([0 * image + 7, image, 10 * masks])
    viewer.add_image(channels, channel_axis=0, name=["mCherry", "BF", "GFP"])
    bench = request.getfixturevalue("bench")
    assert bench.input.layer.name == "BF"
    run(bench)
    layer = cells(bench)
    expected = [10 * masks[layer.data == label].mean() for label in layer.features["index"]]
    np.testing.assert_allclose(layer.features["mean_intensity_GFP"], expected)
    assert (layer.features["mean_intensity_mCherry"] == 7).all()
    result = bench.session.overlay.result
    bench.channels.menu.actions()[0].trigger()
    wait(bench)
    assert "mean_intensity_mCherry" not in layer.features
    assert "mean_intensity_BF" in layer.features
    assert bench.session.overlay.result is result


def test_another_field_of_the_same_size_is_no_channel(viewer, bench, tmp_path):
    for name in ("first", "second"):
        tifffile.imwrite(tmp_path / f"{name}.tif", colony()[0])
        viewer.open(tmp_path / f"{name}.tif", plugin="napari-cgseg")
    assert bench.input.layer.name == "second"
    assert bench.channels.names.text() == "nothing"


def test_unknown_axes_are_asked_for(viewer, bench):
    viewer.add_image(np.zeros((5, 6, 30, 30)))
    press(bench, bench.run_panel.run)
    assert "Set the axes" in headline(bench)
    bench.axes.axes.setText("tzyx")
    run(bench)
    assert cells(bench).data.shape == (5, 6, 30, 30)


def test_a_movie_is_read_lazily_and_all_frames_match_the_command(viewer, bench):
    frames = np.stack([np.roll(colony()[0], 2 * step, axis=1) for step in range(3)])
    read = set()

    def frame(block_id):
        read.add(block_id[0])
        return frames[block_id[0]][None]

    chunks = ((1, 1, 1), *((side,) for side in frames.shape[1:]))
    meta = np.empty((0, 0, 0), frames.dtype)
    viewer.add_image(dask.array.map_blocks(frame, chunks=chunks, meta=meta), cache=False)
    viewer.dims.set_point(0, 0)
    run(bench)
    assert 2 not in read
    viewer.dims.set_point(0, 2)
    wait(bench)
    assert [each.any() for each in cells(bench).data] == [True, False, True]
    press(bench, bench.run_panel.all_frames)
    expected = segment(frames).labels
    np.testing.assert_array_equal(cells(bench).data, expected)
    assert "in 3 frames, all proved optimal" in headline(bench)

    viewer.dims.set_point(0, 1)
    wait(bench)
    gone = expected[1][expected[1] > 0][0]
    use_tool(bench, "background", np.argwhere(expected[1] == gone).mean(axis=0))
    ids = set(np.unique(cells(bench).data[1]))
    assert ids == set(np.unique(expected[1])) - {gone}


def test_new_data_in_the_layer_is_solved(bench):
    image = open_discs(bench)
    image.data = (discs(CENTRES[2:])[0] > 0).astype(np.float32)
    wait(bench)
    assert cells(bench).data.max() == 2


def test_the_users_superpixels_are_kept_exactly(viewer, bench):
    open_discs(bench)
    masks = discs()[0]
    bench.models.own["superpixels"].choose(viewer.add_labels(masks))
    wait(bench)
    np.testing.assert_array_equal(cells(bench).data > 0, masks > 0)


def test_a_volume_is_solved_in_3d_from_a_given_map(viewer, bench):
    z, y, x = np.indices((12, 30, 56))
    balls = sum(np.hypot(np.hypot(2 * (z - 6), y - 15), x - at) < 9 for at in (14, 40))
    layer = viewer.add_image(balls.astype(np.float32), scale=(2, 1, 1))
    bench.axes.volume.click()
    press(bench, bench.run_panel.run)
    assert "built-in models are for 2D" in headline(bench)
    bench.models.own["foreground"].choose(layer)
    wait(bench)
    assert headline(bench).startswith("2 cells")
    use_tool(bench, "background", (6, 15, 14))
    assert cells(bench).features["volume"].tolist() == [pytest.approx(balls.sum() / 2, rel=0.25)]


def test_training_from_corrections_can_be_cancelled_and_then_gives_a_model(
    viewer, bench, answer, tmp_path, monkeypatch
):
    monkeypatch.setattr("napari_cgseg.cells.learning.pixels._STEPS", 300)
    monkeypatch.setattr("napari_cgseg.cells.learning.training._VIEWS", {2: (8, 4)})
    viewer.add_image(colony()[0][:96, :96])
    run(bench)
    press(bench, bench.models.train)
    assert "nothing to learn from" in headline(bench)
    table = cells(bench).features.nlargest(3, "confidence")
    use_tool(bench, "lock", *table[["y", "x"]].to_numpy())
    path = tmp_path / "mine.cgmodel"
    answer(path, path)
    bench.models.train.click()
    press(bench, bench.run_panel.stop)
    assert headline(bench) == "Stopped"
    assert not path.exists()
    fractions = []
    bench.session.said.connect(lambda status: fractions.append(status.fraction))
    press(bench, bench.models.train)
    assert any(0 < (fraction or 0) < 1 for fraction in fractions)
    assert bench.session.document.input.model.fingerprint == read_model(path).fingerprint
    assert bench.run_settings().model == path
    assert "proved optimal" in headline(bench)


def test_a_file_that_is_no_model_is_named(viewer, bench, answer, tmp_path):
    (tmp_path / "notes.txt").write_text("no model")
    answer(tmp_path / "notes.txt")
    press(bench, bench.models.model.open)
    assert "notes.txt is not a cell model" in headline(bench)


def test_a_model_that_does_not_fit_is_the_first_thing_that_the_status_says(viewer, bench):
    viewer.add_image(specimen("fission")[0])
    run(bench)
    assert "proved optimal" in headline(bench) and "Model: rods" in bench.session.status.note
    bench.models.model.menu.setCurrentText("nuclei (stained nuclei)")
    wait(bench)
    assert headline(bench).startswith("Do not trust this result: the cells look like bacteria")
    assert bench.session.status.note.startswith("Choose the model rods.")
    assert bench.run_settings().model == "nuclei"
