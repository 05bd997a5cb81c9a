"""Layouts, label stacks and colour memory."""

import numpy as np
import pytest

from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.gui.model import label_stack
from napari_cgseg.gui.model.colours import ColourMemory
from napari_cgseg.gui.model.label_stack import LabelStack
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.plots.colours import group_colours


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


def test_a_stroke_in_a_region_is_recorded_in_the_whole_frame_with_the_cells_it_touched():
    stack = LabelStack(Layout("YX", (8, 8), region=((4, 8), (4, 8))))
    stack.write(0, LabelRuns.of(np.diag([1, 1, 2, 3])))
    stack.layer_data[1, 1] = 2
    stroke = stack.take_strokes(0)
    assert stroke.labels == (1, 2)
    assert [mark.tolist() for mark in stroke.marks] == [[[4, 4]], [[5, 5], [6, 6]]]
    assert stack.take_strokes(0) is None


def test_a_long_movie_on_disk_keeps_its_frames_when_ids_outgrow_16_bits(monkeypatch):
    monkeypatch.setattr(label_stack, "_MAX_BYTES_IN_MEMORY", 0)
    stack = LabelStack(Layout("TYX", (3, 2, 2)))
    stack.write(0, LabelRuns.of(np.full((2, 2), 7)))
    stack.write(2, LabelRuns.of(np.full((2, 2), 70_000)))
    assert stack.layer_data[:, 0, 0].tolist() == [7, 0, 70_000]


def test_a_cell_that_goes_and_comes_back_has_its_old_colour():
    positions, first, second = np.arange(8.0).reshape(4, 2), np.array([0, 1]), np.array([2, 3])
    colours, memory = ColourMemory().follow(positions, [first, second])
    alone, memory = memory.follow(positions, [second])
    back, _ = memory.follow(positions + 0.1, [second, first])
    assert alone.tolist() == [colours[1]]
    assert back.tolist() == colours[::-1].tolist()


@pytest.mark.parametrize("last", [1, 13, 34])  # the next number after these has the same hue as 1
def test_the_halves_of_a_split_cell_differ_in_colour(last):
    positions, halves = np.arange(8.0).reshape(4, 2), [np.array([0, 1]), np.array([2])]
    colours, _ = ColourMemory(positions, np.array([1, 1, 1, last])).follow(positions, halves)
    assert colours[0] == 1
    assert np.abs(np.diff(group_colours(colours), axis=0)).sum() > 1
