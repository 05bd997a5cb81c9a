"""Layouts, label stacks and colour memory."""

import numpy as np
import pytest

from napari_cgseg.gui.model import label_stack
from napari_cgseg.gui.model.identities import Identities, skip
from napari_cgseg.gui.model.label_stack import LabelStack
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.plots.colours import group_colours

NONE = np.empty(0, int)


@pytest.mark.parametrize("axes", ["TZYX", "ZTYX", "YXTZ", "TXYZ"])
def test_frames_points_and_indices_agree_in_any_axis_order(axes):
    layout = Layout(axes, (3, 4, 5, 6))
    frames = np.arange(360).reshape(layout.frame_count, *layout.frame_shape)
    data = layout.embed_frames(frames)
    point = layout.embed_points(np.array([2, 1]), 7)
    assert data.shape == layout.shape
    assert data[tuple(point.astype(int))] == frames[7, 2, 1]
    assert layout.frame_at(point) == 7
    assert set(data[layout.index(7)].ravel()) == set(frames[7].ravel())


def test_painting_outlives_a_change_of_region():
    paintings = {}
    whole = LabelStack(Layout("YX", (8, 8)), paintings)
    whole.layer_data[0, 0] = whole.layer_data[6, 6] = 5
    whole.absorb(0)
    part = LabelStack(Layout("YX", (8, 8), region=((4, 8), (4, 8))), paintings)
    part.write(0, np.zeros((4, 4), int))
    assert part.layer_data[2, 2] == 5
    part.layer_data[3, 3] = 6
    part.absorb(0)
    whole.write(0, np.ones((8, 8), int))
    assert whole.layer_data.diagonal().tolist() == [5, 1, 1, 1, 1, 1, 5, 6]


def test_a_long_movie_on_disk_keeps_its_frames_when_ids_outgrow_16_bits(monkeypatch):
    monkeypatch.setattr(label_stack, "_MAX_BYTES_IN_MEMORY", 0)
    stack = LabelStack(Layout("TYX", (3, 2, 2)), {})
    stack.write(0, np.full((2, 2), 7))
    stack.write(2, np.full((2, 2), 70_000))
    assert stack.layer_data[:, 0, 0].tolist() == [7, 0, 70_000]


def test_a_cell_that_goes_and_comes_back_has_its_old_colour():
    positions, first, second = np.arange(8.0).reshape(4, 2), np.array([0, 1]), np.array([2, 3])
    colours, memory = Identities().follow(positions, [first, second], NONE, 0)
    alone, memory = memory.follow(positions, [second], NONE, 0)
    back, _ = memory.follow(positions + 0.1, [second, first], NONE, 0)
    assert alone.tolist() == [colours[1]]
    assert back.tolist() == colours[::-1].tolist()


@pytest.mark.parametrize("last", [1, 13, 34])  # the next number after these has the same hue as 1
def test_the_halves_of_a_split_cell_differ_in_colour(last):
    positions, halves = np.arange(6.0).reshape(3, 2), [np.array([0, 1]), np.array([2])]
    colours, _ = Identities(positions, np.ones(3, int)).follow(positions, halves, NONE, last)
    assert colours[0] == 1
    assert np.abs(np.diff(group_colours(colours), axis=0)).sum() > 1


def test_numbering_skips_the_ids_of_painted_cells():
    assert skip(np.arange(1, 6), np.array([1, 2, 5, 90])).tolist() == [3, 4, 6, 7, 8]
