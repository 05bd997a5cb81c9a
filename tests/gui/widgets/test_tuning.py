"""The Tune tab."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from support.bench import cells, open_discs, output, press, run, show_tab, wait
from support.sessions import CENTRES, colony, discs

from napari_cgseg import segment
from napari_cgseg.gui.layers.camera import camera_of


def test_a_slider_re_solves_without_new_maps_and_reset_goes_back(viewer, bench):
    image, _ = colony()
    viewer.add_image(image)
    run(bench)
    first, labels = bench.session.overlay.view.scene, cells(bench).data.copy()
    diameter, offset = bench.tune.numbers["diameter"], bench.tune.numbers["offset"]
    assert diameter.box.value == first.settings.diameter
    assert f"{first.settings.diameter:g} px" in bench.run_panel.note.text()

    offset.slider.value = offset.slider.max
    wait(bench)
    assert not offset.automatic.value
    assert bench.session.overlay.view.scene.partition is first.partition
    np.testing.assert_array_equal(cells(bench).data, segment(image, offset=offset.box.value).labels)

    diameter.box.value = 30
    wait(bench)
    assert bench.session.overlay.view.settings.diameter == 30
    press(bench, bench.tune.reset)
    assert diameter.automatic.value
    np.testing.assert_array_equal(cells(bench).data, labels)


def test_the_limits_are_drawn_to_scale_when_one_is_moved(bench):
    open_discs(bench)
    bench.tune.numbers["max_radius"].box.value = 30
    bench.tune.numbers["max_area"].box.value = round(np.pi * 20**2)
    wait(bench)
    guides = output(bench, "guides")
    for colour, radius in (((1, 1, 1, 1), 30), ((1, 1, 0, 1), 20)):
        corners = guides.data[(guides.edge_color == colour).all(axis=1), 0]
        distances = np.linalg.norm(corners - corners.mean(axis=0), axis=1)
        np.testing.assert_allclose(distances, radius, atol=0.01)
    bench.limits.shown.click()
    assert not len(guides.data)


def test_only_the_visible_region_is_solved_and_it_lands_in_place(viewer, bench):
    open_discs(bench)
    camera = camera_of(viewer)
    camera.center, camera.zoom = CENTRES[3], 14
    viewer.screenshot(flash=False)  # napari finds what is visible as it paints
    bench.run_panel.region_only.click()
    wait(bench)
    layer = cells(bench)
    assert np.unique(layer.data).tolist() == [0, 4]  # its id in the whole frame
    assert layer.data.size < discs()[0].size / 2
    assert layer.get_value(CENTRES[3], world=True) == 4
    np.testing.assert_allclose(layer.features[["y", "x"]], [CENTRES[3]], atol=1)
    bench.run_panel.region_only.click()
    wait(bench)
    assert cells(bench).data.max() == 4


def test_scores_follow_the_answer_and_a_click_on_the_curve_picks_the_offset(viewer, bench):
    open_discs(bench)
    viewer.add_labels(discs()[0], name="true masks")
    wait(bench)
    assert bench.scores.line.text().startswith("F1 1.000")
    bench.scoring.expand(False)
    press(bench, bench.scores.trace)
    chart, curve = bench.scores.chart, bench.scores.curve
    wait(bench, lambda: chart.axes is not None)
    assert curve.recall[-1] < curve.recall[0] == 1
    x, y = chart.axes.transData.transform((curve.recall[-1], curve.precision[-1]))
    ratio = chart.devicePixelRatioF()
    place = QPoint(round(x / ratio), round(chart.height() - y / ratio))
    QTest.mouseClick(chart, Qt.MouseButton.LeftButton, pos=place)
    wait(bench)
    picked = curve.offsets.index(bench.tune.numbers["offset"].box.value)
    assert curve.recall[picked] == curve.recall[-1]
    assert f"recall {curve.recall[-1]:.3f}" in bench.scores.line.text()


def test_centres_serve_as_a_reference(viewer, bench):
    open_discs(bench)
    bench.scores.choice.choose(viewer.add_points(CENTRES[:2]))
    wait(bench)
    assert "precision 0.500 · recall 1.000" in bench.scores.line.text()


def test_the_bounds_are_plotted_in_the_viewers_theme(viewer, bench):
    open_discs(bench)
    chart = bench.tune.bounds
    wait(bench, lambda: chart.axes is not None)
    last = bench.session.overlay.snapshot
    ends = [line.get_ydata()[-1] for line in chart.axes.lines]
    assert ends == [last.upper_bound, last.lower_bound]
    assert max(chart.axes.figure.get_facecolor()[:3]) < 0.5
    viewer.theme = "light"
    wait(bench, lambda: min(chart.axes.figure.get_facecolor()[:3]) > 0.5)


@pytest.mark.parametrize("fixture", ["bench", "pose_bench"])
def test_the_widget_fits_a_small_laptop_with_its_advanced_controls_folded(request, fixture):
    bench = request.getfixturevalue(fixture)
    assert bench.minimumSizeHint().height() < 500
    assert bench.minimumSizeHint().width() <= 360
    for number in bench.tune.numbers.values():
        assert number.toolTip()
        assert bench.tune.more.isAncestorOf(number) != (
            number.control.name in ("diameter", "max_radius", "max_area", "offset")
        )
    assert not bench.tune.more.isExpanded()
    for index in range(bench.tabs.count()):
        show_tab(bench, bench.tabs.tabText(index))
        assert bench.tabs.widget(index).widget().minimumSizeHint().width() <= 340
