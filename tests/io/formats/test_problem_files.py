"""Problem files open whole, and a malformed one is refused with its field's name."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from support.random_problems import random_problem

from napari_cgseg import InputError, read_problem, solve, write_problem
from napari_cgseg.io.formats.problems import looks_like_problem

FIXTURES = Path(__file__).parents[2] / "fixtures"


def changed(folder, kind, /, **fields):
    content = json.loads((FIXTURES / f"problem-{kind}-v1.json").read_text()) | fields
    path = folder / "changed.json"
    path.write_text(json.dumps({key: value for key, value in content.items() if value is not ...}))
    return path


def test_version_1_files_open():
    assert solve(FIXTURES / "problem-cells-v1.json").groups == ((0, 1, 2),)
    pose = solve(FIXTURES / "problem-pose-v1.json")
    assert (pose.groups, pose.upper_bound) == ((((0,), (1, 2)),), -8)


@pytest.mark.parametrize(("seed", "name"), [(4, "a.json"), (5, "a.json.gz")])
def test_a_written_problem_reads_back_the_same(tmp_path, seed, name):
    problem = random_problem(seed)
    write_problem(problem, tmp_path / name)
    assert looks_like_problem(tmp_path / name)
    again = read_problem(tmp_path / name)
    for field, value in vars(problem).items():
        np.testing.assert_array_equal(getattr(again, field), value)


def test_the_fields_of_a_file_solve_like_the_file():
    assert solve(json.loads((FIXTURES / "problem-cells-v1.json").read_text())).upper_bound == -5


def test_other_json_is_not_claimed(tmp_path):
    (tmp_path / "other.json").write_text('{"kind": "cells", "positions": []}')
    assert not looks_like_problem(tmp_path / "other.json")


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        ("cells", "theta", [0, float("nan"), 0]),
        ("cells", "theta", [0, 0]),
        ("cells", "theta", [0, None, 0]),
        ("cells", "theta", ...),
        ("cells", "positions", [[0, 0], [1], [2, 2]]),
        ("cells", "positions", [[0, 0], [1, float("inf")], [2, 2]]),
        ("cells", "pairs", [[0, 3, 1.0]]),
        ("cells", "pairs", [[0, -1, 1.0]]),
        ("cells", "pairs", [[0, 0.5, 1.0]]),
        ("cells", "pairs", [[1, 1, 1.0]]),
        ("cells", "pairs", [[0, 1, 1.0], [1, 0, 2.0]]),
        ("cells", "pairs", [[0, 1, float("nan")]]),
        ("cells", "pairs", [[0, 1]]),
        ("cells", "areas", [1, 1]),
        ("cells", "areas", [1, -1, 1]),
        ("cells", "max_radius", -1),
        ("cells", "max_area", "large"),
        ("cells", "offset", 10**400),
        ("cells", "kind", "nuclei"),
        ("cells", "version", 2),
        ("pose", "part", [0, 1, 2]),
        ("pose", "part", [0, 1]),
        ("pose", "parts", ["neck", "neck"]),
        ("pose", "global_parts", ["tail"]),
        ("pose", "global_parts", []),
    ],
)
def test_a_malformed_field_is_named(tmp_path, kind, field, value):
    with pytest.raises(InputError, match=field) as raised:
        read_problem(changed(tmp_path, kind, **{field: value}))
    assert "\n" not in str(raised.value)


def test_any_value_in_any_field_solves_or_is_refused_clearly(tmp_path):
    values = [None, True, -1, 0, 1e300, 1e-300, "x", [], {}, [[]], [0] * 3, [[0, 1, 2]], ["neck"]]
    values += [[1e15, -1e15, 1e-15], [[[0]]], [2**70] * 3, [[0, 0, 0]] * 3]
    chance, refused = random.Random(0), 0
    for kind in ("cells", "pose") * 100:
        fields = list(json.loads((FIXTURES / f"problem-{kind}-v1.json").read_text()))
        path = changed(tmp_path, kind, **{chance.choice(fields): chance.choice(values)})
        try:
            answer = solve(path)
        except InputError:
            refused += 1
        else:
            cancels = "1000000000000000" in path.read_text()  # and may leave too few digits
            assert answer.status in ("optimal", *["precision_limit"] * cancels)
    assert 0 < refused < 200


@pytest.mark.parametrize("kind", ["cells", "pose"])
@pytest.mark.parametrize("size", [0, 1])
def test_empty_and_one_element_problems_solve(tmp_path, kind, size):
    own = {"areas": [1] * size} if kind == "cells" else {"part": [0] * size}
    path = changed(tmp_path, kind, positions=[[0, 0]] * size, theta=[-9] * size, pairs=[], **own)
    report = solve(path, offset=1).report()
    assert (report["status"], report["upper_bound"]) == ("optimal", -8 * size)
    assert 0 <= report["gap"] < 1e-12
    assert len(report["groups"]) == size
