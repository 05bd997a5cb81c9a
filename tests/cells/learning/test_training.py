"""Training on a user's labels, and the model file. Training is cut short to keep tests quick."""

import json
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.cells import balls, run, stained

from napari_cgseg import read_model, train, write_model
from napari_cgseg.cells.costs.weights import Logistic
from napari_cgseg.cells.labels.scores import match_masks
from napari_cgseg.cells.learning import pixels, training
from napari_cgseg.cells.learning.labelled import check_labelled, proportions_of
from napari_cgseg.cells.learning.logistic import fit_logistic
from napari_cgseg.cells.model import builtin_model
from napari_cgseg.errors import Cancelled, InputError

FIXTURE = Path(__file__).parents[2] / "fixtures" / "model-v1.cgmodel"
MASKS, OTHER = (balls((130, 130), pitch=26, radius=10, seed=seed) for seed in (0, 1))


@pytest.fixture(scope="module", autouse=True)
def brief():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(training, "_VIEWS", {2: (8, 2), 3: (2, 1)})
        patch.setattr(pixels, "_STEPS", 400)
        patch.setattr(pixels, "_STAGES", 2)
        patch.setattr(pixels, "_SAMPLES", 30_000)
        yield


def two_kinds(masks, seed=0):
    """Draw bright and dark discs, of which only the bright ones are wanted."""
    wanted = masks * (masks % 2)
    return stained(wanted, seed) - stained(masks - wanted, seed + 1), wanted


@pytest.fixture(scope="module")
def model():
    return train(*two_kinds(MASKS))


def test_a_model_learns_which_objects_are_the_users_cells(model):
    image, wanted = two_kinds(OTHER, 5)
    assert match_masks(run(image, model=model)[2], wanted).f1 > 0.95
    assert model.diameter == pytest.approx(20, abs=0.5)


def test_a_model_follows_a_change_of_magnification(model):
    image, wanted = (array.repeat(2, 0).repeat(2, 1) for array in two_kinds(OTHER, 5))
    scene, _, labels = run(image, model=model)
    assert scene.settings.diameter == pytest.approx(40, rel=0.15)
    assert match_masks(labels, wanted).f1 > 0.9


def test_a_few_painted_cells_teach_the_unpainted_ones():
    stages = []
    few = MASKS * np.isin(MASKS, [7, 13, 19])
    model = train(stained(MASKS), few, partial=True, progress=lambda *step: stages.append(step))
    assert match_masks(run(stained(OTHER, 1), model=model)[2], OTHER).f1 > 0.95
    assert len({stage for stage, _ in stages}) >= 4
    assert all(0 <= fraction <= 1 for _, fraction in stages)


def test_a_volume_with_long_voxels_is_learned():
    spacing = (2.5, 1, 1)
    one, other = (balls((16, 40, 40), 20, 8, spacing, seed) for seed in (0, 1))
    model = train(stained(one), one, spacing=spacing)
    assert match_masks(run(stained(other, 1), model=model, spacing=spacing)[2], other).f1 > 0.9
    with pytest.raises(InputError, match="for 3D images"):
        run(stained(MASKS), model=model)


def test_long_cells_get_a_larger_max_radius():
    rods = np.zeros((100, 100), int)
    rods[10:90, 5:100:10] = rods[10:90, 6:100:10] = rods[10:90, 7:100:10] = 255
    (labelled,) = check_labelled([stained(rods)], [rods], [None], ["rods"], partial=False)
    assert len(labelled.sizes) == 10
    assert 40 < proportions_of([labelled], partial=False).max_radius * labelled.diameter < 55


def test_training_can_be_cancelled():
    stop = threading.Event()
    with pytest.raises(Cancelled):
        train(stained(MASKS), MASKS, progress=lambda stage, _: stop.set(), stop=stop)


@pytest.mark.parametrize(
    ("images", "masks", "message"),
    [
        ([], [], "no images"),
        (stained(MASKS), 0 * MASKS, "labels are empty"),
        (stained(MASKS), MASKS[1:], r"its labels have \(129, 130\)"),
        ([stained(MASKS)] * 2, [MASKS], "2 images but 1 label"),
        (stained(MASKS), stained(MASKS), "whole numbers"),
        (stained(MASKS), balls((130, 130), 26, 0), "only dots"),
        (stained(MASKS), 0 * MASKS + 1, "covers the whole image"),
        (0 * MASKS, MASKS, "is blank"),
        ([stained(MASKS), np.ones((3, 3, 3))], [MASKS, np.ones((3, 3, 3))], "2D and some 3D"),
    ],
)
def test_unusable_labels_get_their_cause(images, masks, message):
    with pytest.raises(InputError, match=message):
        train(images, masks)


def test_a_fit_keeps_signs_and_leaves_unseen_weights_at_their_prior():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(4000, 3)) * [1, 1, 0]
    truth = rng.logistic(size=4000) < 2 * features[:, 0] - features[:, 1]
    prior = Logistic((0.5, 0.5, 7.0), 0.0)
    free, bound = (fit_logistic(features, truth, (0, sign, 0), prior) for sign in (0, 1))
    assert free.weights == pytest.approx((2, -1, 7), abs=0.15)
    assert bound.weights[1] == pytest.approx(0, abs=1e-9)


def test_a_saved_model_gives_the_same_cells(model, tmp_path):
    image = two_kinds(OTHER)[0]
    for original in (model, builtin_model("yeast")):
        write_model(original, tmp_path / "mine.cgmodel")
        loaded = read_model(tmp_path / "mine.cgmodel")
        assert (loaded.name, loaded.fingerprint) == ("mine.cgmodel", original.fingerprint)
        assert np.array_equal(run(image, 20, model=loaded)[2], run(image, 20, model=original)[2])
    assert model.fingerprint != builtin_model("yeast").fingerprint


def test_a_version_1_model_still_finds_its_cells():
    masks = balls((40, 40, 40), pitch=20, radius=8, seed=3)
    assert match_masks(run(stained(masks), model=read_model(FIXTURE))[2], masks).f1 == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "is a version 2 model"),
        ({"format": "cgseg-settings"}, "not a model file"),
        ({"ndim": 2}, "weights do not fit"),
        ({"ndim": 7}, "damaged"),
        ({"diameter": -1}, "damaged"),
        ({"diameter": None}, "damaged"),
        ({"costs": {}}, "has no 'in_cell'"),
        ({"classifier": []}, "damaged"),
        ({"classifier": None}, "no way to find cells"),
        ({"proportions": {"max_radius": float("nan")}}, "damaged"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(change, message, tmp_path):
    with zipfile.ZipFile(FIXTURE) as archive:
        content = json.loads(archive.read("model.json"))
    with zipfile.ZipFile(tmp_path / "model", "w") as archive:
        archive.writestr("model.json", json.dumps(content | change))
    with pytest.raises(InputError, match=message):
        read_model(tmp_path / "model")


def test_seeded_corruption_gives_only_clear_errors(tmp_path):
    whole, rng, path = FIXTURE.read_bytes(), np.random.default_rng(0), tmp_path / "model"
    for place in [*rng.integers(40, len(whole) - 90, size=20), 0]:
        for content in (whole[:place], whole[:place] + b"\xff\x00" * 2 + whole[place + 4 :]):
            path.write_bytes(content)
            with pytest.raises(InputError, match="model"):
                read_model(path)
    with pytest.raises(InputError, match="Cannot read"):
        read_model(tmp_path / "missing")
