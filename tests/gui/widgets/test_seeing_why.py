"""The See why tab."""

import numpy as np
import pytest
from support.bench import click, headline, open_discs, output, press, run, show_tab, wait
from support.sessions import CENTRES

from napari_cgseg import read_problem, solve
from napari_cgseg.gui.layers.camera import camera_of


@pytest.fixture
def fractional(viewer, bench):
    viewer.open_sample("napari-cgseg", "fractional")
    run(bench)
    show_tab(bench, "See why")
    return bench


def test_the_sample_is_fractional_until_triples_are_switched_on(fractional):
    bench = fractional
    for role in ("fractional", "triples"):
        bench.explain.boxes[role].click()
    wait(bench)
    assert "left fractional" in headline(bench)
    assert bench.spots.spots.count() == 3
    assert len(output(bench, "fractional").data) == 9
    assert set(map(str, output(bench, "fractional").symbol)) == {"diamond"}
    assert bench.explain.legend.isVisible()
    assert not len(output(bench, "triples").data)
    bench.tune.switches["triples"].value = True
    wait(bench)
    assert "proved optimal" in headline(bench)
    assert bench.spots.spots.count() == 0
    assert not len(output(bench, "fractional").data)
    assert len(output(bench, "triples").data) == 9


def test_the_samples_switches_do_not_outlive_it(viewer, fractional):
    viewer.add_image(np.zeros((9, 9)))
    assert all(switch.value for switch in fractional.tune.switches.values())


def test_a_spot_is_zoomed_to_and_exports_as_a_problem_that_opens(
    viewer, fractional, answer, tmp_path
):
    bench, overlay = fractional, fractional.session.overlay
    bench.spots.spots.setCurrentRow(1)
    spot = overlay.view.centres[overlay.snapshot.fractional_spots()[1]]
    np.testing.assert_allclose(camera_of(viewer).center[-2:], spot.mean(axis=0))
    answer(tmp_path / "spot.json", tmp_path / "whole.json.gz")
    press(bench, bench.spots.export_spot)
    press(bench, bench.spots.export_problem)
    assert read_problem(tmp_path / "whole.json.gz").size == overlay.view.problem.size
    assert solve(tmp_path / "spot.json", triples=False, close_gap=False).status == "fractional"
    viewer.open(tmp_path / "spot.json", plugin="napari-cgseg")
    run(bench)
    np.testing.assert_allclose(bench.session.overlay.view.centres, spot)


def test_a_click_lists_the_competing_columns_and_choosing_one_outlines_it(fractional):
    bench, overlay = fractional, fractional.session.overlay
    element = overlay.snapshot.fractional_spots()[0][0]
    click(bench, overlay.view.centres[element])
    expected, table = overlay.snapshot.competing(element), bench.spots.columns
    rows = [table.topLevelItem(index) for index in range(table.topLevelItemCount())]
    shown = [[float(row.text(column)) for column in range(3)] for row in rows]
    np.testing.assert_allclose(shown, [column[2:] for column in expected], atol=0.006)
    assert shown[0][0] == 0.5
    members, numbers = sorted({m for c in expected for m in c.members}), output(bench, "members")
    assert numbers.text.values.tolist() == list(map(str, members))
    np.testing.assert_allclose(numbers.data, overlay.view.centres[members])
    table.setCurrentItem(rows[1])
    middle = overlay.view.centres[list(expected[1].members)].mean(axis=0)
    np.testing.assert_allclose(output(bench, "guides").data[:, 0].mean(axis=0), middle, atol=1)


def test_step_pause_resume_and_scrub(fractional):
    bench, session = fractional, fractional.session
    final = session.overlay.groups
    for iteration in (1, 2):
        bench.replay.step.click()
        wait(bench, lambda at=iteration: session.overlay.snapshot.iteration == at)
        assert len(session.snapshots) == iteration
        assert bench.replay.pause.text() == "Resume"
    press(bench, bench.replay.pause)
    assert session.overlay.groups == final
    bench.replay.scrubber.setValue(0)
    wait(bench)
    assert headline(bench).startswith("Iteration 1:")
    assert output(bench, "cells").features["cell"].max() == len(session.snapshots[0].groups)
    bench.replay.scrubber.setValue(bench.replay.scrubber.maximum())
    wait(bench)
    assert output(bench, "cells").features["cell"].max() == len(final)


def test_every_optional_layer_lies_on_the_image_and_goes_when_unticked(viewer, bench):
    image = open_discs(bench, scale=(2, 2), translate=(10, 20))
    show_tab(bench, "See why")
    for box in bench.explain.boxes.values():
        box.click()
    wait(bench)
    overlay, world = bench.session.overlay, image.data_to_world(CENTRES[2])
    element = overlay.view.element_at(np.array(CENTRES[2]), 0)

    def value(role):
        layer = output(bench, role)
        return layer.data[tuple(np.rint(layer.world_to_data(world)).astype(int))]

    assert value("superpixels") == element + 1
    assert value("foreground") > 0.9
    assert value("boundary") < 0.1
    assert value("θ") == pytest.approx(overlay.view.problem.theta[element])
    assert value("prices") == pytest.approx(overlay.snapshot.prices[element])
    assert np.isnan(value("fractional"))
    assert set(output(bench, "φ").features["phi"]) <= set(overlay.view.problem.phi)
    assert bench.input.layer is image
    bench.explain.boxes["θ"].click()
    assert output(bench, "θ") is None
    viewer.layers.remove(output(bench, "prices"))
    assert not bench.explain.boxes["prices"].isChecked()
