"""The widget for poses."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from napari.layers import Layer
from qtpy.QtWidgets import QAbstractButton, QLabel, QWidget
from support.bench import click, headline, output, press, run, show_tab, turn_to, use_tool, wait

from napari_cgseg import group_poses, read_detections
from napari_cgseg.gui.layers.camera import camera_of
from napari_cgseg.gui.layers.input_layers import detections_layer, reference_poses_layer
from napari_cgseg.io.poses.table import write_table
from napari_cgseg.poses.learning.training import train_geometry
from napari_cgseg.poses.simulation.crowd import simulate_crowd


@pytest.fixture(scope="module")
def crowd():
    """Two frames of the simulated crowd's left third, and their truth."""
    detections, truth = simulate_crowd(frames=2)
    frames = [f.select(np.flatnonzero(f.positions[:, 1] < 300)) for f in detections.frames]
    return replace(detections, frames=frames), truth


@pytest.fixture
def solved(viewer, pose_bench, crowd, tmp_path):
    rows = [
        (frame.number, crowd[0].skeleton.parts[part], x, y, score)
        for frame in crowd[0].frames
        for (y, x), part, score in zip(frame.positions, frame.part, frame.score, strict=True)
    ]
    path = tmp_path / "crowd.csv"
    pd.DataFrame(rows, columns=["frame", "part", "x", "y", "score"]).to_csv(path, index=False)
    viewer.open(path, plugin="napari-cgseg")
    viewer.dims.set_point(0, 0)
    run(pose_bench)
    return pose_bench


def _colours(bench):
    """The colour of each used key-point, by its place."""
    layer = output(bench, "key-points")
    return {tuple(p[1:]): tuple(c) for p, c in zip(layer.data, layer.face_color, strict=True)}


def test_skeletons_are_those_of_group_poses_and_follow_the_slider(viewer, solved, tmp_path):
    expected, palettes = group_poses(read_detections(tmp_path / "crowd.csv")), []
    press(solved, solved.run_panel.all_frames)
    for frame in (1, 0):
        viewer.dims.set_point(0, frame)
        wait(solved)
        scene, groups = expected.scenes[frame], expected.solutions[frame].groups
        assert headline(solved).startswith(f"{len(groups)} individuals, proved optimal")
        for role, (lines, _) in (
            ("limbs", scene.limbs(groups)),
            ("duplicates", scene.ties(groups)),
        ):
            data = output(solved, role).data
            assert len(data)
            np.testing.assert_allclose(data[..., 1:], lines, atol=1e-9)
            assert (data[:, 0, 0] == frame).all()
        palettes.append(set(map(tuple, output(solved, "limbs").edge_color)))
        assert len(palettes[-1]) == len(groups)
    assert palettes[0] <= palettes[1] or palettes[1] <= palettes[0]


def test_the_offset_re_solves_and_the_survivors_keep_their_colours(solved):
    before = _colours(solved)
    solved.tune.numbers["offset"].box.value += 3
    wait(solved)
    after = _colours(solved)
    assert np.mean([before.get(place) == colour for place, colour in after.items()]) > 0.9
    solved.tune.numbers["offset"].box.value = 9000
    wait(solved)
    assert headline(solved).startswith("0 individuals")
    assert not len(output(solved, "limbs").data)


def test_apart_and_together_with_the_mouse(viewer, solved):
    overlay = solved.session.overlay
    neck, other = (cluster[0] for cluster in overlay.groups[0][:2])
    centres = overlay.view.centres
    camera_of(viewer).center = centres[[neck, other]].mean(axis=0)
    use_tool(solved, "apart", centres[neck], centres[other])
    first, second = np.concatenate(solved.session.document.edits[0].marks)
    owner = solved.session.overlay.snapshot.assignment
    assert owner[first] != owner[second] or owner[first] == -1
    solved.tune.numbers["offset"].box.value = 9000
    use_tool(solved, "together", centres[neck], centres[other])
    owner = solved.session.overlay.snapshot.assignment
    assert owner[first] == owner[second] >= 0


def test_see_why_works_on_key_points(solved):
    show_tab(solved, "See why")
    for box in solved.explain.boxes.values():
        box.click()
    overlay = solved.session.overlay
    heads = (cluster[0] for group in overlay.groups for cluster in group)
    contested = max(heads, key=lambda head: len(overlay.snapshot.competing(head)))
    click(solved, overlay.view.centres[contested])
    assert solved.spots.columns.topLevelItemCount() > 1
    np.testing.assert_allclose(output(solved, "θ").features["value"], overlay.view.problem.theta)


def test_the_number_of_individuals_can_be_limited(solved):
    control = solved.tune.numbers["individuals"]
    control.automatic.value = False
    control.box.value = 1
    wait(solved)
    assert output(solved, "key-points").features["individual"].nunique() > 1
    press(solved, solved.run_panel.all_frames)
    assert output(solved, "key-points").features["individual"].nunique() == 1


def test_global_parts_can_be_changed(solved):
    solved.global_parts.fill_menu()
    next(a for a in solved.global_parts.menu.actions() if a.text() == "head_top").trigger()
    wait(solved)
    assert set(solved.session.overlay.view.problem.global_parts) == {"neck", "head_top"}


def test_scores_and_the_curve_against_reference_poses(viewer, solved, crowd):
    viewer.add_layer(Layer.create(*reference_poses_layer(crowd[1], "truth")))
    wait(solved)
    assert solved.scores.line.text().startswith("F1 0.")
    press(solved, solved.scores.trace)
    assert solved.scores.curve.recall[-1] < solved.scores.curve.recall[0]


def test_all_frames_export_and_project(viewer, solved, answer, tmp_path):
    press(solved, solved.keep.export)
    assert "Press All frames" in headline(solved)
    press(solved, solved.run_panel.all_frames)
    limbs = output(solved, "limbs").data.copy()
    answer(tmp_path / "crowd.cgseg", tmp_path / "crowd.cgseg", tmp_path / "out")
    press(solved, solved.keep.save)
    viewer.layers.clear()
    press(solved, solved.keep.open)
    np.testing.assert_array_equal(output(solved, "limbs").data, limbs)
    press(solved, solved.keep.export)
    group_poses(tmp_path / "crowd.csv").save(tmp_path, "crowd")
    written = (folder / "crowd_poses.csv" for folder in (tmp_path, tmp_path / "out"))
    pd.testing.assert_frame_equal(*map(pd.read_csv, written))


def test_only_the_visible_key_points_are_grouped(viewer, solved):
    whole = solved.session.overlay
    neck = whole.view.centres[whole.groups[0][0][0]]
    camera_of(viewer).center, camera_of(viewer).zoom = neck, 8
    viewer.screenshot(flash=False)  # napari finds what is visible as it paints
    solved.run_panel.region_only.click()
    wait(solved)
    centres = solved.session.overlay.view.centres
    assert 0 < len(centres) < len(whole.view.centres) / 2
    assert np.abs(centres - neck).max() < 60


def test_an_exported_pose_problem_opens_with_the_same_optimum(viewer, solved, answer, tmp_path):
    optimum = solved.session.overlay.snapshot.upper_bound
    answer(tmp_path / "problem.json")
    press(solved, solved.spots.export_problem)
    viewer.layers.clear()
    viewer.open(tmp_path / "problem.json", plugin="napari-cgseg")
    run(solved)
    assert solved.session.overlay.snapshot.upper_bound == pytest.approx(optimum)
    assert len(output(solved, "limbs").data)


def test_a_model_learned_from_labelled_poses_is_used(solved, crowd, answer, tmp_path, monkeypatch):
    monkeypatch.setitem(train_geometry.__kwdefaults__, "scenes", 10)
    before = solved.session.overlay.view.problem.phi
    write_table(crowd[1], tmp_path / "labels.csv")
    answer(tmp_path / "labels.csv", tmp_path / "model.json")
    press(solved, solved.models.train)
    assert "proved optimal" in headline(solved)
    assert not np.array_equal(solved.session.overlay.view.problem.phi, before)


def test_a_frame_without_detections_says_so(viewer, pose_bench, crowd):
    first, second = crowd[0].frames
    sparse = replace(crowd[0], frames=[first, replace(second, number=4)])
    viewer.add_layer(Layer.create(*detections_layer(sparse, "sparse")))
    viewer.dims.set_point(0, 2)
    run(pose_bench)
    assert headline(pose_bench) == "Nothing was detected in this frame"


def test_skeletons_and_names_of_every_frame_stay_for_playback_and_can_be_swapped(viewer, solved):
    press(solved, solved.run_panel.all_frames)
    skeletons, names = output(solved, "skeletons"), output(solved, "names")
    assert set(skeletons.data[:, 0, 0]) == set(names.data[:, 0]) == {0, 1}
    turn_to(solved, 1)
    np.testing.assert_allclose(
        skeletons.data[skeletons.data[:, 0, 0] == 1], output(solved, "limbs").data
    )
    before, overlay = names.text.values.tolist(), solved.session.overlay
    use_tool(solved, "swap", *(overlay.view.centres[g[0][0]] for g in overlay.groups[:2]))
    first = int(np.sum(names.data[:, 0] == 0))
    before[first : first + 2] = before[first + 1], before[first]
    assert names.text.values.tolist() == before


def test_the_widget_speaks_of_poses_only(solved):
    words = [solved.tabs.tabText(index) for index in range(solved.tabs.count())]
    for child in solved.findChildren(QWidget):
        words += [
            child.toolTip(),
            child.text() if isinstance(child, QLabel | QAbstractButton) else "",
        ]
    assert not [each for each in words if re.search("cell|superpixel|biolog|bud", each, re.I)]
