"""Each figure shows its data, on the axes that it is given."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from napari_cgseg.errors import InputError
from napari_cgseg.plots.bounds import plot_bounds
from napari_cgseg.plots.fractional import plot_fractional
from napari_cgseg.plots.groups import plot_groups
from napari_cgseg.plots.lineage import plot_lineage
from napari_cgseg.plots.overlay import overlay_picture, plot_overlay
from napari_cgseg.plots.precision_recall import nearest_offset, plot_precision_recall
from napari_cgseg.plots.skeletons import plot_skeletons

HISTORY = [(0, 0.0, -np.inf, 0.0), (1, 0.1, -900.0, -4.0), (2, 0.2, -7.0, -5.0), (3, 0.3, -5, -5)]


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.fixture
def two_cells():
    labels = np.zeros((20, 30), np.uint32)
    labels[4:14, 3:13], labels[4:14, 13:23] = 1, 70_000
    return np.random.default_rng(0).normal(size=labels.shape), labels


def test_overlay_colours_the_cells_and_nothing_else(two_cells):
    picture = overlay_picture(*two_cells)
    assert np.array_equal(np.ptp(picture, axis=-1) > 0, two_cells[1] > 0)
    assert tuple(picture[8, 12]) != tuple(picture[8, 13])


def test_overlay_contrast_survives_missing_pixels(two_cells):
    image, labels = two_cells
    clean = overlay_picture(image, labels).astype(int)
    image[0, :2] = np.nan, np.inf
    assert np.abs(overlay_picture(image, labels) - clean)[1:].max() <= 2


def test_overlay_of_a_volume_is_its_middle_plane(two_cells, ax):
    image, labels = two_cells
    plot_overlay(np.stack([image] * 3), np.stack([0 * labels, labels, 0 * labels]), ax=ax)
    assert np.array_equal(ax.images[0].get_array(), overlay_picture(image, labels))


def test_overlay_names_shapes_that_differ():
    with pytest.raises(InputError, match=r"\(2, 2\) and \(3, 3\)"):
        overlay_picture(np.zeros((2, 2)), np.zeros((3, 3), int))


def test_skeletons_leave_out_limbs_to_absent_parts(ax):
    poses = np.array([[[1.0, 2.0], [3.0, 4.0], [np.nan, np.nan]]])
    plot_skeletons(poses, [(0, 1), (1, 2)], ax=ax)
    assert np.array_equal(ax.collections[0].get_segments(), [[[2, 1], [4, 3]]])
    assert ax.yaxis_inverted()


def test_groups_are_tied_to_their_centre(ax):
    plot_groups(np.array([[0.0, 0.0], [2.0, 4.0], [9.0, 9.0]]), np.array([0, 0, -1]), ax=ax)
    assert np.array_equal(ax.collections[1].get_segments(), [[[0, 0], [2, 1]], [[4, 2], [2, 1]]])


def test_bounds_keep_the_end_of_the_solve_readable(ax):
    plot_bounds(HISTORY, current=2, ax=ax)
    assert list(ax.lines[0].get_ydata()) == [0, -4, -5, -5]
    assert -20 < ax.get_ylim()[0] < -7


def test_bounds_that_differ_by_rounding_are_not_magnified(ax):
    plot_bounds([[1, 0.1, -100 - 1e-11, -100]], ax=ax)
    assert ax.get_ylim() == pytest.approx((-101, -99))


@pytest.mark.parametrize("background", ["#262930", "#efebe9"])
def test_chart_text_stands_out_from_either_theme(background, ax):
    ax.figure.set_facecolor(background)
    plot_bounds(HISTORY, ax=ax)
    for text in (ax.xaxis.label, ax.get_legend().get_texts()[0], ax.get_yticklabels()[0]):
        assert abs(np.mean(to_rgb(text.get_color())) - np.mean(to_rgb(background))) > 0.6


def test_fractional_view_fills_only_undecided_superpixels(ax):
    superpixels = np.array([[0, 1, 2, 3]])
    positions = np.array([[0.0, 1.0], [0.0, 2.0], [0.0, 3.0]])
    triples = np.array([[0, 1, 2]])
    plot_fractional(positions, np.array([0, 0.5, 0]), triples, superpixels=superpixels, ax=ax)
    assert list(ax.images[0].get_array()[0, :, 3] > 0) == [False, False, True, False]
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["fractional elements: 1", "active triples: 1"]


def test_a_click_on_the_curve_picks_its_offset(ax):
    curve = [5.0, 0.0, 2.0], [0.99, 0.7, 0.95], [0.5, 0.97, 0.93]
    plot_precision_recall(*curve, current=0.0, ax=ax)
    assert "at offset 2" in ax.get_legend().get_texts()[0].get_text()
    assert nearest_offset(ax, (0.52, 0.97), *curve) == 5.0


def test_nothing_found_still_draws(ax):
    points = np.empty((0, 2))
    drawn = [
        plot_bounds([], ax=ax),
        plot_precision_recall([], [], [], ax=ax),
        plot_groups(points, np.empty(0, int), ax=ax),
        plot_skeletons(np.empty((0, 14, 2)), [], candidates=points, ax=ax),
        plot_fractional(points, np.empty(0), np.empty((0, 3), int), ax=ax),
        plot_overlay(np.zeros((1, 1)), np.zeros((1, 1), int), ax=ax),
    ]
    assert all(axes is ax for axes in drawn)


def test_given_axes_need_no_pyplot():
    code = (
        "import sys; from matplotlib.figure import Figure\n"
        "from napari_cgseg.plots.bounds import plot_bounds\n"
        "plot_bounds([], ax=Figure().subplots())\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_crowded_tree_shows_and_names_the_rows_around_the_chosen_cell():
    tracks = pd.DataFrame({"id": range(1, 201), "parent": 0, "first_frame": 0, "last_frame": 9})
    whole, near = (plot_lineage(tracks, chosen=x, ax=Figure().add_subplot()) for x in (0, 120))
    assert (whole.get_ylim(), len(whole.get_yticks())) == ((200, -1), 0)
    names = [label.get_text() for label in near.get_yticklabels()]
    assert names[len(names) // 2] == "120"
    assert len(names) == np.ptp(near.get_ylim()) - 1 < 50
