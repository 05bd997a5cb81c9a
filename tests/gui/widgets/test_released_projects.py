"""Projects that the release wrote open with the same pixels and edits."""

import io
import zipfile
from pathlib import Path

import numpy as np
from support.bench import cells, output, use_tool, wait

FIXTURES = Path(__file__).parents[2] / "fixtures"


def stored_labels(path):
    with zipfile.ZipFile(path) as archive:
        return np.stack([np.load(io.BytesIO(archive.read(f"labels/{t}.npy"))) for t in range(4)])


def listed(bench):
    history = bench.history.edits
    return [history.item(row).text().split(" at ")[0] for row in range(history.count())]


def test_a_movie_with_corrections_and_painting(viewer, bench):
    path = FIXTURES / "project-movie-v1.cgseg"
    viewer.open(path, plugin="napari-cgseg")
    wait(bench)
    np.testing.assert_array_equal(cells(bench).data, stored_labels(path))
    assert (cells(bench).data[2] == 900).any()
    removed, added = "This is background", "This is a cell"
    assert listed(bench) == ["Lock", removed, "Split", "Merge", removed, added, "Paint"]
    assert bench.tune.numbers["max_radius"].box.value == 40

    viewer.dims.set_point(0, 3)
    wait(bench)
    expected = stored_labels(path)
    gone = np.bincount(expected[3].ravel())[1:].argmax() + 1
    bench.correct.whole_track.setChecked(False)
    use_tool(bench, "background", np.argwhere(expected[3] == gone).mean(axis=0))
    expected[3][expected[3] == gone] = 0
    # The corrected frame is solved again, by today's network; the others keep their pixels.
    agrees = (cells(bench).data > 0) == (expected > 0)
    assert agrees[:3].mean() > 0.999 and agrees[3].mean() > 0.98
    # The release did not link again after a correction, so a few of its ids change now.
    assert np.mean(cells(bench).data == expected) > 0.9
    np.testing.assert_array_equal(cells(bench).data[2] == 900, expected[2] == 900)


def test_poses_with_a_correction(viewer, pose_bench):
    viewer.open(FIXTURES / "project-poses-v1.cgseg", plugin="napari-cgseg")
    wait(pose_bench)
    assert listed(pose_bench) == ["Apart"]
    assert output(pose_bench, "key-points").features["individual"].nunique() == 9
