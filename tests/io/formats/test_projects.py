"""Project files."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.projects import read_project, write_project

FIXTURE = Path(__file__).parents[2] / "fixtures" / "project-v1.cgseg"


def altered(target, name, change):
    """A copy of the fixture in which ``change`` has rewritten one part."""
    with zipfile.ZipFile(FIXTURE) as source, zipfile.ZipFile(target, "w") as copy:
        for part in source.namelist():
            copy.writestr(part, change(source.read(part)) if part == name else source.read(part))
    return target


def described(target, **fields):
    return altered(target, "project.json", lambda text: json.dumps(json.loads(text) | fields))


def test_a_version_1_project_opens_and_is_written_back_whole(tmp_path):
    write_project(read_project(FIXTURE), tmp_path / "copy.cgseg")
    for project in map(read_project, (FIXTURE, tmp_path / "copy.cgseg")):
        assert project.inputs["input"].sample == "colony"
        assert project.settings.cells.offset == 3
        assert project.region == ((200, 204), (200, 206))
        assert [(each.kind, len(each.marks)) for each in project.edits] == [
            ("split", 2),
            ("paint", 1),
        ]
        assert project.answers[0].report["groups"] == [[0], [1]]
        assert project.labels[0].array()[0].tolist() == [1, 1, 1, 2, 2, 9]
        assert project.edits[1].labels == (9,)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"kind": "birds"}, "damaged"),
        ({"answers": {"0": {}}}, "damaged"),
        ({"corrections": [7]}, "damaged"),
        ({"paintings": [5]}, "damaged"),
    ],
)
def test_a_newer_or_damaged_project_is_refused(tmp_path, fields, cause):
    with pytest.raises(InputError, match=cause):
        read_project(described(tmp_path / "bad.cgseg", **fields))


def test_a_cut_off_project_is_refused(tmp_path):
    (tmp_path / "cut.cgseg").write_bytes(FIXTURE.read_bytes()[:300])
    with pytest.raises(InputError, match="cut off"):
        read_project(tmp_path / "cut.cgseg")


def test_an_array_of_objects_is_never_unpickled(tmp_path):
    np.save(pickled := io.BytesIO(), np.array([{}]), allow_pickle=True)
    path = altered(tmp_path / "bad.cgseg", "marks/0-0.npy", lambda _: pickled.getvalue())
    with pytest.raises(InputError, match="damaged"):
        read_project(path)


def test_a_failed_save_leaves_the_earlier_project(tmp_path, monkeypatch):
    path, project = tmp_path / "work.cgseg", read_project(FIXTURE)
    write_project(project, path)
    before = path.read_bytes()

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_project(project, path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]
