"""What was stored in version 2 of the project and settings formats opens whole."""

import zlib
from pathlib import Path

import numpy as np

from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.analysis.projects import restore
from napari_cgseg.io.formats.projects import read_project
from napari_cgseg.io.formats.settings import read_settings

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_project_with_parents_and_edits_of_tracks():
    project = read_project(FIXTURES / "project-movie-v2.cgseg")
    analysis = restore(project, open_input(project.inputs["input"].path, project.settings))
    labels = np.array([each.labels.array() for _, each in sorted(analysis.results.items())])
    assert zlib.crc32(labels.tobytes()) == 755728127
    assert {child: parent for child, (parent, _) in analysis.parents().items()} == {36: 37, 901: 3}
    assert [edit.kind for edit in analysis.edits.items[-2:]] == ["different", "dead"]


def test_settings_of_experiments_and_tracks():
    settings = read_settings(FIXTURES / "settings-v2.json")
    assert (settings.division, settings.poses.individuals) == ("fission", 3)
    assert (settings.image.plane, settings.image.pattern) == ("best", "img_{t}.tif")
