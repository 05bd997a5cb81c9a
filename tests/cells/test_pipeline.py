"""From an image to a problem: settings, stages, tiles, and the user's own maps."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from support.cells import balls, maps_of, run

from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.pixels import limits, tiles
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.simulation.yeast import sample_colony
from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.solver.constraints.kinds import Include
from napari_cgseg.solver.solver import Solver

MASKS = balls((120, 120), pitch=23, radius=13)


@pytest.fixture(scope="module")
def colony():
    return tuple(array[128:384, 128:384] for array in sample_colony())


def test_the_sample_is_segmented_with_no_settings(colony):
    image, masks = colony
    score = match_masks(run(image)[2], masks)
    assert score.f1 > 0.85
    assert score.mean_iou > 0.8


def test_resolved_settings_give_the_same_problem_again(colony):
    first = CellPipeline(colony[0]).prepare(CellSettings())
    again = CellPipeline(colony[0]).prepare(first.settings)
    assert None not in vars(first.settings).values()
    assert again.settings == first.settings
    assert np.array_equal(again.problem.phi, first.problem.phi)


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"offset": 9, "max_area": 900, "max_radius": 20, "phi_offset": 1}, set()),
        ({"max_radius": 60}, {"Computing costs"}),
        ({"superpixel_size": 14}, {"Cutting superpixels", "Computing costs"}),
        ({"diameter": 20}, {"Finding centres", "Cutting superpixels", "Computing costs"}),
    ],
)
def test_a_change_redoes_only_its_own_stages_and_matches_a_fresh_run(change, stages):
    pipeline, seen = CellPipeline(MASKS, **maps_of(MASKS)), set()
    pipeline.prepare(CellSettings(diameter=24))
    settings = replace(CellSettings(diameter=24), **change)
    warm = pipeline.prepare(settings, lambda stage, _: seen.add(stage)).problem
    cold = CellPipeline(MASKS, **maps_of(MASKS)).prepare(settings).problem
    assert seen - {"Preparing the image"} == stages
    for name in ("theta", "pairs", "phi", "offset", "max_radius", "max_area"):
        assert np.array_equal(getattr(warm, name), getattr(cold, name))


def test_offsets_shift_every_cost():
    pipeline = CellPipeline(MASKS, **maps_of(MASKS))
    plain = pipeline.prepare(CellSettings()).problem
    shifted = pipeline.prepare(CellSettings(theta_offset=2, phi_offset=-1)).problem
    assert np.allclose(shifted.theta, plain.theta + 2)
    assert np.allclose(shifted.phi, plain.phi - 1)


@pytest.mark.parametrize("max_radius", [10, 24, 25, 70])
def test_every_pair_that_can_share_a_cell_has_a_cost(max_radius):
    settings = CellSettings(diameter=24, max_radius=max_radius)
    problem = CellPipeline(MASKS, **maps_of(MASKS)).prepare(settings).problem
    distances = np.linalg.norm(problem.positions[:, None] - problem.positions, axis=-1)
    needed = np.argwhere(np.triu(distances <= 2 * max_radius, 1))
    assert set(map(tuple, needed)) <= set(map(tuple, np.sort(problem.pairs)))


def test_a_cancelled_run_leaves_the_pipeline_usable():
    pipeline, stop = CellPipeline(MASKS, **maps_of(MASKS)), threading.Event()
    with pytest.raises(Cancelled):
        pipeline.prepare(CellSettings(), lambda stage, _: "centres" in stage and stop.set(), stop)
    scene = pipeline.prepare(CellSettings())
    assert len(Solver().solve(scene.problem).groups) == MASKS.max()


def test_tiles_leave_no_seam(colony, monkeypatch):
    whole = run(colony[0], 26)[2]
    monkeypatch.setitem(tiles.TILE_SIDE, 2, 60)
    score = match_masks(run(colony[0], 26)[2], whole)
    assert score.f1 > 0.97
    assert score.mean_iou > 0.96


@pytest.mark.parametrize("given", [["foreground"], ["boundary"], ["foreground", "boundary"]])
@pytest.mark.parametrize(
    "stored", [lambda x: x, lambda x: np.uint8(255) * x, lambda x: 12.0 * x - 6]
)
def test_a_users_maps_replace_the_models(given, stored):
    masks = np.pad(balls((102, 102), pitch=34, radius=12), 30)
    maps = {name: stored(maps_of(masks)[name]) for name in given}
    scene, _, labels = run(np.zeros(masks.shape), **maps)
    assert match_masks(labels, masks).f1 == 1
    assert scene.settings.diameter == pytest.approx(24, rel=0.15)


def test_a_foreground_map_alone_is_cut_at_its_necks():
    rows, columns = np.indices((40, 140))
    distances = np.array([np.hypot(rows - 20, columns - middle) for middle in range(20, 130, 21)])
    masks = (distances.argmin(axis=0) + 1) * (distances.min(axis=0) <= 13)
    assert match_masks(run(masks, foreground=masks > 0)[2], masks).f1 == 1
    assert match_masks(run(masks, foreground=masks)[2], masks).f1 == 1


def test_cells_are_exact_unions_of_a_users_superpixels():
    rows, columns = np.indices(MASKS.shape) // 9
    superpixels = (MASKS * 1000 + rows * 20 + columns + 1) * 7
    scene, _, labels = run(MASKS, superpixels=superpixels, **maps_of(MASKS))
    assert len(scene.problem.theta) == len(np.unique(superpixels))
    score = match_masks(labels, MASKS)
    assert score.f1 == 1
    assert score.mean_iou > 0.97
    assert all(len(np.unique(labels[superpixels == each])) == 1 for each in np.unique(superpixels))


def test_a_volume_with_long_voxels_is_measured_in_its_last_axis():
    masks = balls((14, 44, 44), pitch=21, radius=11, spacing=(3, 1, 1))
    scene, groups, labels = run(masks, spacing=(0.6, 0.2, 0.2), **maps_of(masks))
    assert match_masks(labels, masks).f1 == 1
    assert scene.settings.diameter == pytest.approx(21, rel=0.15)
    assert np.allclose(scene.problem.positions, scene.centres * [3, 1, 1])
    volume = sum(scene.problem.areas[list(group)].sum() for group in groups)
    assert volume == pytest.approx(np.count_nonzero(masks), rel=0.1)


def test_a_seed_on_background_becomes_a_cell_only_when_included():
    masks = np.pad(MASKS, (0, 40))
    pipeline, point = CellPipeline(masks, **maps_of(masks)), (140.0, 140.0)
    before = pipeline.prepare(CellSettings())
    on_a_cell, outside = before.centres[0], (-9, 500)
    scene = pipeline.prepare(CellSettings(), seeds=[on_a_cell, outside, point, point])
    assert before.element_at(point) is None
    assert np.array_equal(scene.centres[:-1], before.centres)
    assert not scene.labels(Solver().solve(scene.problem).groups)[140, 140]
    groups = Solver().solve(scene.problem, constraints=[Include(scene.element_at(point))]).groups
    assert (len(before.centres),) in groups
    assert np.count_nonzero(scene.labels(groups)[125:, 125:]) > 100


def test_a_faint_cell_keeps_one_superpixel_for_a_click_to_claim():
    foreground = np.where(MASKS == 13, 0.3, MASKS > 0)
    scene, _, labels = run(MASKS, 24, foreground=foreground, boundary=maps_of(MASKS)["boundary"])
    centre = np.argwhere(MASKS == 13).mean(axis=0)
    assert not labels[tuple(centre.astype(int))]
    claimed = scene.labels([[scene.element_at(centre)]])
    assert match_masks(claimed, MASKS == 13).f1 == 1


@pytest.mark.parametrize(
    "setting",
    [{"diameter": 1}, {"max_area": 0}, {"max_radius": -2}, {"offset": float("nan")},
     {"phi_offset": None}, {"superpixel_size": "9"}, {"offset": 10**400}],
)  # fmt: skip
def test_an_impossible_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        CellSettings(**setting)


@pytest.mark.parametrize(
    ("image", "inputs", "message"),
    [
        (np.zeros(5), {}, "2 or 3 axes"),
        (np.zeros((0, 5)), {}, "no pixels"),
        (np.zeros((5, 5), complex), {}, "real numbers"),
        (np.zeros((5, 5, 5)), {}, "train a model"),
        (np.zeros((5, 5)), {"spacing": (1, 0)}, "spacing"),
        (np.zeros((5, 5)), {"boundary": np.zeros((5, 6))}, "boundary map has shape"),
        (np.zeros((5, 5)), {"superpixels": np.full((5, 5), 0.5)}, "whole numbers"),
        (np.broadcast_to(np.uint8(0), (10**5, 10**5)), {}, "limit for one frame"),
    ],
)
def test_unusable_inputs_are_refused_with_their_cause(image, inputs, message):
    with pytest.raises(InputError, match=message):
        CellPipeline(image, **inputs)


def test_settings_that_would_exhaust_memory_are_refused_first(monkeypatch):
    with pytest.raises(InputError, match="would be enlarged"):
        CellPipeline(np.broadcast_to(0, (8192, 8192))).prepare(CellSettings(diameter=3))
    monkeypatch.setattr(limits, "MAX_PAIRS", 3000)
    with pytest.raises(InputError, match="Lower max_radius"):
        CellPipeline(MASKS, **maps_of(MASKS)).prepare(CellSettings(max_radius=500))
