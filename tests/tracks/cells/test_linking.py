"""Tracks and parents of simulated movies, whose truth is known."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from skimage.draw import disk
from skimage.segmentation import find_boundaries

from napari_cgseg import InputError, sample_movie, segment, track
from napari_cgseg.cells.simulation.movies import simulate_movie
from napari_cgseg.cells.simulation.yeast import simulate_colony
from napari_cgseg.tracks.scores import count_tracks, marks_of, track_figures


def shuffled(masks):
    """Labels as a tool that does not track would number them."""
    random = np.random.default_rng(0)
    return np.array([np.append(0, 1 + random.permutation(masks.max()))[frame] for frame in masks])


def scores(result, masks, parents=None):
    claims = result.tracks.query("parent > 0").set_index("id")["parent"].to_dict()
    born = {
        cell: parent
        for cell, parent in (parents or {}).items()
        if cell in masks[1:] and cell not in masks[0]
    }
    return track_figures(
        count_tracks(zip(result.labels, map(marks_of, masks), strict=True), claims, born)
    )


@cache
def colony(kind="budding", **options):
    movie = simulate_movie(1000, 16, (224, 224), kind=kind, coverage=0.2, central=True, **options)
    return movie.masks(), movie.parents


@cache
def sample():
    movie, masks, parents = sample_movie()
    return movie[:14], masks[:14], parents


@pytest.mark.parametrize(
    ("kind", "division"), [("budding", "budding"), ("rods", "fission"), ("round", "fission")]
)
def test_masks_keep_their_outlines_and_get_tracks_and_parents(kind, division):
    masks, parents = colony(kind)
    result = track(shuffled(masks))
    found = scores(result, masks, parents)
    assert found["f1"] == 1
    np.testing.assert_array_equal(result.labels > 0, masks > 0)
    assert found["link_f1"] > 0.99
    assert found["parents"][0] >= 0.7 * found["parents"][1] > 4  # some are born out of view
    assert f"divide by {division}" in result.notes[-1]
    tracks = result.tracks.set_index("id")
    born = tracks[tracks["parent"] > 0]
    outlives = tracks["last_frame"][born["parent"]].to_numpy() >= born["first_frame"]
    assert outlives.all() if division == "budding" else not outlives.any()
    assert (born["generation"] == tracks["generation"][born["parent"]].to_numpy() + 1).all()
    assert born["parent_confidence"].between(0, 1).all()


@pytest.mark.parametrize("apart", [12, 30])
def test_mitoses_are_not_taken_for_buds_in_silence(apart):
    masks = np.zeros((10, 200, 400), int)
    for frame, cell in product(range(10), range(6)):
        row, column = 50 + 100 * (cell % 2), 70 + 130 * (cell // 2)
        for side in (-1, 1) if frame > cell + 1 else (0,):
            masks[frame][disk((row, column + side * apart), 8.5 if side else 12)] = (
                3 * cell + side + 2
            )
    assert (track(masks).tracks["parent"] > 0).sum() == 12
    assert any("--division fission" in note for note in track(masks, division="budding").notes)


def test_no_division_gives_no_parents_and_no_note():
    result = track(colony()[0], division="none")
    assert not result.tracks["parent"].any()
    assert result.notes == ()


def test_jumps_of_the_stage_and_a_slow_frame_rate_lose_nothing():
    masks, _ = colony(jumps=2, interval=0.1)
    result = track(shuffled(masks))
    assert scores(result, masks)["link_f1"] > 0.98
    assert any("jumped" in note for note in result.notes)


def test_tracks_cross_blank_frames_and_one_in_which_a_cell_was_missed():
    masks = colony()[0].copy()
    cell = np.bincount(masks[0].ravel())[1:].argmax() + 1
    masks[4:7], masks[10][masks[10] == cell] = 0, 0
    result = track(shuffled(masks))
    assert len(np.unique(result.labels[masks == cell])) == 1
    both = np.intersect1d(masks[3], masks[7])[1:]
    kept = [result.labels[3][masks[3] == c][0] == result.labels[7][masks[7] == c][0] for c in both]
    assert np.mean(kept) > 0.9
    assert any("missing from frames 4, 5, 6" in note for note in result.notes)


def test_blank_frames_at_the_start_are_noted_and_a_bad_frame_is_no_jump_of_the_stage():
    masks = colony()[0].copy()
    cell = np.bincount(masks[6].ravel())[1:].argmax() + 1
    masks[:2], masks[6] = 0, np.roll(masks[6] * (masks[6] == cell), 40, axis=0)
    assert track(masks, division="none").notes[:2] == (
        "No cells were found in frames 0, 1; tracks start later.",
        "Most cells are missing from frame 6; tracks skip them.",
    )
    assert not any("jumped" in note for note in track(masks).notes)


def test_a_cell_that_washes_away_does_not_hand_its_id_to_one_that_arrives():
    masks = colony()[0].copy()
    masks[:8, 4:24, 4:24], masks[8:, -24:-4, -24:-4] = 900, 901
    labels = track(masks).labels
    assert labels[0, 10, 10] not in labels[8:]
    assert labels[8, -10, -10] not in labels[:8]


def test_a_movie_longer_than_a_window_has_no_seam():
    masks = simulate_movie(
        1001, 90, (128, 128), coverage=0.1, interval=0.01, stirring=0.02, central=True
    ).masks()
    result = track(shuffled(masks))
    assert len(result.report()["movie"]["windows"]) == 3
    assert scores(result, masks)["switches"] == 0


def test_volumes_are_tracked_with_their_voxel_size():
    z, y, x = np.indices((14, 52, 72))
    centres = np.array([[12, 12, 12], [10, 14, 34], [12, 34, 22], [14, 34, 46]])
    movie = np.zeros((4, *z.shape), int)
    for t, (cell, centre) in product(range(4), enumerate(centres)):
        movie[t][
            (2 * z - centre[0]) ** 2 + (y - centre[1] - t) ** 2 + (x - centre[2] - 3 * t) ** 2
            < (7 + cell / 2 + t / 3) ** 2
        ] = cell + 1
    result = track(shuffled(movie), axes="TZYX", pixel_size=(0.4, 0.2, 0.2))
    assert scores(result, movie)["whole"] == [4, 4]
    assert (result.tracks["growth_rate_per_frame"] > 0.05).all()


def test_growth_rates_and_times_between_births_are_those_of_the_movie():
    rows, columns = np.indices((120, 200))

    def disc(column, radius):
        return np.hypot(rows - 60, columns - column) < radius

    def frame(t):
        bud = [
            disc(100 + side * (20 + r), r)
            for side, born in ((1, 4), (-1, 24))
            for r in [min(3 + 0.7 * (t - born), 17) * (t >= born)]
        ]
        return (
            disc(100, 20)
            + 2 * bud[0]
            + 3 * bud[1]
            + 4 * (np.hypot(rows - 20, columns - 30) < 12 * np.exp(0.01 * t))
        )

    tracks = track(np.array([frame(t) for t in range(32)]), division="budding").tracks.set_index(
        "id"
    )
    assert tracks["parent"].tolist() == [0, 0, 1, 1]
    assert tracks["birth_frame"].tolist()[2:] == [4, 24]
    assert tracks["frames_between_births"][1] == 20
    np.testing.assert_allclose(tracks["growth_rate_per_frame"][:2], [0, 0.03], atol=0.002)


@pytest.mark.parametrize("labels", [np.zeros((3, 9, 9), int), np.ones((2, 2, 2), int)])
def test_empty_and_tiny_movies_are_no_error(labels, tmp_path):
    result = track(labels, axes="TYX")
    assert len(result.tracks) <= 1
    assert len(result.save(tmp_path, exports=("labels", "table", "plots", "ctc", "geff"))) == 5


def test_a_single_frame_or_an_image_of_another_shape_is_refused():
    masks = colony()[0]
    with pytest.raises(InputError, match="one time point"):
        track(masks[0])
    with pytest.raises(InputError, match="has shape"):
        track(masks, image=masks[:, :50])
    with pytest.raises(InputError, match="budding, fission or none"):
        track(masks, division="sprouting")


def test_the_sample_is_tracked_from_its_images_with_bounds_for_the_movie():
    movie, masks, parents = sample()
    result = segment(movie, axes="TYX", diameter=28)
    found, report = scores(result, masks, parents), result.report()
    assert min(found["f1"], found["link_f1"]) > 0.95
    assert found["parents"][0] >= 0.7 * found["parents"][1]
    assert report["status"] == report["movie"]["status"] == "optimal"
    assert report["movie"]["lower_bound"] == pytest.approx(report["movie"]["upper_bound"])
    assert "candidates" in report["movie"]["covers"]


def disc_maps(frames):
    """Given maps of two touching cells and a third, all still."""
    rows, columns = np.indices((90, 110))
    distances = np.array(
        [np.hypot(rows - y, columns - x) for y, x in ((30, 30), (30, 53), (62, 45))]
    )
    masks = np.where(distances.min(axis=0) < 13, distances.argmin(axis=0) + 1, 0)
    return (
        masks,
        np.array([masks > 0] * frames, float),
        np.array([find_boundaries(masks)] * frames, float),
    )


def test_neighbouring_frames_mend_a_faint_cell_and_drop_a_flicker():
    masks, foreground, boundary = disc_maps(7)
    foreground[3][masks == 3] = 0.3
    foreground[2, 72:81, 90:99] = 0.9
    options = {"axes": "TYX", "diameter": 26, "foreground": foreground, "boundary": boundary}
    alone, movie = (segment(foreground, track=on, **options).labels for on in (False, True))
    assert (alone[3, 62, 45], movie[2, 76, 94]) == (0, 0)
    assert alone[2, 76, 94] > 0
    assert movie[3, 62, 45] == movie[0, 62, 45] > 0


def test_no_cell_is_drawn_where_there_is_no_evidence():
    masks, foreground, boundary = disc_maps(5)
    foreground[2][masks == 3] = 0
    labels = segment(
        foreground, axes="TYX", diameter=26, foreground=foreground, boundary=boundary
    ).labels
    assert not labels[2, 52:72, 35:55].any()
    assert labels[1, 62, 45] == labels[3, 62, 45] > 0


def test_no_grown_cell_is_dropped_from_a_stack_of_unrelated_pictures():
    stack = np.array(
        [simulate_colony(seed, (160, 160), coverage=0.2 * seed)[0] for seed in (3, 1, 4)]
    )
    alone, linked = (segment(stack, axes="TYX", diameter=24, track=on) for on in (False, True))
    for frame, y, x in alone.table.query("area > 250 and confidence > 0.9")[
        ["frame", "y", "x"]
    ].to_numpy(int):
        assert linked.labels[frame, y, x]
    assert any("doubtful" in note for note in linked.notes)
