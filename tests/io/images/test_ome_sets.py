"""OME metadata says where each plane lies, in which file, and when it was taken."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from support.experiments import values, write_ome_set

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.reading import find_experiment, open_image

BOTH = ("BF", "GFP")


def times(source):
    return [source.time(t) for t in range(source.n_frames)]


@pytest.mark.parametrize("metadata_in", [None, "0.ome.tif", "a.companion.ome"])
@pytest.mark.parametrize("split", [lambda t, c: c, lambda t, c: t // 2, lambda t, c: 2 * t + c])
def test_a_set_is_one_movie_from_any_of_its_files(tmp_path, split, metadata_in):
    planes = {(t, c, 0): (f"{split(t, c)}.ome.tif", 10 * t + c) for t, c in np.ndindex(4, 2)}
    write_ome_set(tmp_path, [planes], (4, 2, 1), BOTH, metadata_in=metadata_in)
    for path in (tmp_path, tmp_path / "1.ome.tif"):
        source = open_image(path)
        assert values(source) == [[10 * t, 10 * t + 1] for t in range(4)]
        assert (source.channel_names, times(source)) == (BOTH, [0, 60, 120, 180])


def test_a_file_for_each_position_holds_only_its_own(tmp_path):
    images = [{(t, 0, 0): (f"Pos{p}.ome.tif", 10 * p + t) for t in range(2)} for p in range(2)]
    write_ome_set(tmp_path, images, (2, 1, 1))
    assert values(open_image(tmp_path / "Pos1.ome.tif")) == [[10], [11]]
    assert [each.label for each in find_experiment([tmp_path]).positions] == ["Pos0", "Pos1"]


def test_dropped_frames_and_an_early_end_lose_only_what_is_missing(tmp_path):
    planes = {(t, c, 0): ("a.ome.tif", 10 * t + c) for t in (1, 2, 4) for c in (0, 1)}
    del planes[4, 1, 0]
    source = open_image(write_ome_set(tmp_path, [planes], (10, 2, 1), BOTH))
    assert values(source) == [[10, 11], [20, 21], [40, None]]
    assert (source.numbers, times(source), choose_channel(source)) == ((1, 2, 4), [60, 120, 240], 0)
    for words in ("Frames 0, 3 are missing", "5 of 10 frames", "GFP is missing in frame 4"):
        assert words in " ".join(source.notes)


def test_a_lost_file_is_named_and_a_renamed_one_still_opens(tmp_path):
    planes = {(t, 0, 0): (f"{t // 2}.ome.tif", t) for t in range(4)}
    write_ome_set(tmp_path, [planes], (4, 1, 1))
    (tmp_path / "0.ome.tif").unlink()
    source = open_image((tmp_path / "1.ome.tif").rename(tmp_path / "renamed.tif"))
    assert (values(source), source.numbers) == ([[2], [3]], (2, 3))
    assert "0.ome.tif" in source.notes[0]


def test_lost_metadata_is_asked_for(tmp_path):
    planes = {(t, 0, 0): ("a.ome.tif", t) for t in range(2)}
    write_ome_set(tmp_path, [planes], (2, 1, 1), metadata_in="a.companion.ome")
    (tmp_path / "a.companion.ome").unlink()
    with pytest.raises(InputError, match=r"metadata is in a\.companion\.ome"):
        open_image(tmp_path / "a.ome.tif")


def test_planes_have_their_own_times(tmp_path):
    planes = {(t, 0, 0): ("a.ome.tif", t) for t in range(3)}
    write_ome_set(tmp_path, [planes], (3, 1, 1), times={0: 500, 1: 60_500, 2: 150_500})
    assert times(open_image(tmp_path)) == [0, 60, 150]


def test_threads_read_a_set_of_many_files_at_once(tmp_path):
    planes = {(t, 0, 0): (f"{t // 2}.ome.tif", t) for t in range(40)}
    source = open_image(write_ome_set(tmp_path, [planes], (40, 1, 1)))
    frames = np.random.default_rng(0).integers(0, 40, 400).tolist()
    with ThreadPoolExecutor(8) as pool:
        assert [plane.max() for plane in pool.map(source.read, frames)] == frames


def test_an_unknown_compression_is_not_called_damage(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.zeros((8, 8), "u1"), compression="zlib")
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags["Compression"].overwrite(32809)  # ThunderScan
    with pytest.raises(InputError, match="cannot handle it"):
        open_image(path).read()
