"""The samples open through the manifest. Downloads come from a server on this machine."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pooch
import pytest
import tifffile
from napari.components import ViewerModel
from npe2 import PluginManager, PluginManifest

from napari_cgseg.api.solving import solve
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers import samples
from napari_cgseg.gui.layers.image_layers import image_input
from napari_cgseg.gui.layers.origins import origin_of
from napari_cgseg.io.formats.settings import ImageSettings

PIXELS = np.arange(48, dtype=np.uint16).reshape(6, 8)


def open_sample(key):
    PluginManager.instance().discover()
    return ViewerModel().open_sample("napari-cgseg", key)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for the host of both downloads, with a cache of its own."""
    site = tmp_path / "site"
    site.mkdir()
    tifffile.imwrite(site / "cells.tif", PIXELS)
    checksum = hashlib.sha256((site / "cells.tif").read_bytes()).hexdigest()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(samples, "HOST", f"http://127.0.0.1:{http.server_port}/")
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        for name in ("YEAZ", "YEASTVISION"):
            monkeypatch.setattr(samples, name, samples.Download(name, "cells.tif", checksum))
        yield http
        http.shutdown()


def go_offline(server):
    server.shutdown()
    server.server_close()


def test_the_manifest_is_valid_and_says_what_each_sample_is():
    manifest = PluginManifest.from_distribution("napari-cgseg")
    manifest.validate_imports()
    names = [sample.display_name for sample in manifest.contributions.sample_data]
    assert sum(name.startswith("Simulated") for name in names) == 4
    assert sum(name.endswith("(download)") for name in names) == 2 == len(names) - 4


def test_the_movie_has_a_frame_every_five_minutes_and_can_be_a_projects_input():
    _, layer = open_sample("movie")
    assert image_input(layer, ImageSettings(), None, None, {})[0].image.time(2) == 600
    assert origin_of(layer).sample == "movie"


def test_the_colony_comes_with_hidden_true_masks():
    masks, image = open_sample("colony")
    assert masks.data.shape == image.data.shape
    assert masks.data.max() > 50
    assert image.visible and not masks.visible


def test_the_crowd_has_its_frames_on_the_slider():
    backdrop, truth, candidates = open_sample("crowd")
    frames = set(range(len(backdrop.data)))
    assert set(candidates.data[:, 0]) == set(truth.data[:, 0]) == frames
    assert len(candidates.metadata["cgseg_detections"]) == len(frames)


def test_the_fractional_sample_turns_integral_with_triples():
    metadata = open_sample("fractional")[-1].metadata
    problem, options = metadata["cgseg_problem"], metadata["cgseg_options"]
    loose, tight = solve(problem, **options), solve(problem, **options | {"triples": True})
    assert (loose.status, len(loose.fractional_spots())) == ("fractional", 3)
    assert (tight.status, len(tight.fractional_spots())) == ("optimal", 0)
    assert loose.lower_bound < tight.lower_bound - 1


@pytest.mark.parametrize("key", ["yeaz", "yeastvision"])
def test_a_download_opens_and_then_needs_no_network(server, key):
    assert np.array_equal(open_sample(key)[0].data, PIXELS)
    go_offline(server)
    assert np.array_equal(open_sample(key)[0].data, PIXELS)


def test_being_offline_is_said_in_one_line(server):
    go_offline(server)
    with pytest.raises(InputError, match=r"\A.*Check your internet connection.*\Z"):
        samples.yeaz()


def test_a_missing_file_is_not_blamed_on_the_connection(server, tmp_path):
    (tmp_path / "site" / "cells.tif").unlink()
    with pytest.raises(InputError, match="404"):
        samples.yeaz()


def test_a_damaged_download_is_not_kept(server, tmp_path):
    (tmp_path / "site" / "cells.tif").write_text("Please log in to the guest network")
    with pytest.raises(InputError, match="damaged"):
        samples.yeaz()
    assert not list((tmp_path / "cache").iterdir())
