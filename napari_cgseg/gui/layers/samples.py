"""The entries under File > Open Sample."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.input_layers import (
    LayerData,
    detections_layer,
    problem_layer,
    reference_poses_layer,
)

HOST = "https://raw.githubusercontent.com/"
_TIMEOUT_SECONDS = 15


@dataclass(frozen=True)
class Download:
    """A public image, fixed by its commit and checksum."""

    name: str
    path: str
    sha256: str


YEAZ = Download(
    "yeast (YeaZ)",
    "rahi-lab/YeaZ-GUI/1d95c1e34ca1c800a30c5b7e250c849daf142a28/"
    "example_data/2020_3_19_frame_100_cropped.tif",
    "059eb115b3b2919f2ddc240190189361c059cb2ebd683fdd035e8afb6b4ca02e",
)
YEASTVISION = Download(
    "yeast (yeastvision)",
    "berkyalcinkaya/yeastvision/79cb3da2f759e03b9015fc939af1736a16f1f36b/"
    "data/sample_movie_1/im009_channel1_phase.tif",
    "452de479cfce6782b55ec631941280392824d2ee351d32bfd00172bc852a2e95",
)


def colony() -> list[LayerData]:
    """Simulated yeast, with the true masks hidden underneath."""
    from napari_cgseg.cells.simulation.yeast import sample_colony

    image, masks = sample_colony()
    return [
        (masks, {"name": "true masks", "visible": False}, "labels"),
        (image, {"name": "simulated colony"}, "image"),
    ]


def movie() -> list[LayerData]:
    """A simulated colony that grows, with a frame every 5 minutes and its true masks hidden."""
    from napari_cgseg.cells.simulation.movies import sample_movie

    frames, masks, _ = sample_movie()
    about = {"cgseg_axes": "TYX", "cgseg_interval": 300.0}
    return [
        (masks, {"name": "true masks", "visible": False}, "labels"),
        (
            frames,
            {"name": "simulated movie", "axis_labels": list("TYX"), "metadata": about},
            "image",
        ),
    ]


def crowd() -> list[LayerData]:
    """Simulated people: a drawn backdrop, the true poses and a detector's candidates."""
    from napari_cgseg.poses.simulation.crowd import sample_crowd

    backdrop, detections, truth = sample_crowd()
    return [
        (backdrop, {"name": "simulated crowd", "rgb": True}, "image"),
        reference_poses_layer(truth, "true poses"),
        detections_layer(detections, "simulated detections"),
    ]


def fractional() -> list[LayerData]:
    """A simulated problem that starts fractional, over a drawing of its superpixels."""
    from napari_cgseg.api.samples import sample_fractional

    problem = sample_fractional()
    radii = np.sqrt(problem.areas / np.pi)
    shape = np.ceil(problem.positions.max(axis=0) + problem.positions.min(axis=0)).astype(int)
    pixels = np.moveaxis(np.indices(shape), 0, -1)
    reach = (np.linalg.norm(pixels[:, :, None] - problem.positions, axis=-1) / radii).min(axis=-1)
    drawing = np.sqrt(np.clip(1 - reach**2, 0, None))
    return [
        (drawing, {"name": "simulated clumps", "contrast_limits": (0, 2.5)}, "image"),
        problem_layer(problem, "fractional problem", triples=False, close_gap=False),
    ]


def yeaz() -> list[LayerData]:
    """A real image from the YeaZ project (MIT licence)."""
    return _download(YEAZ)


def yeastvision() -> list[LayerData]:
    """A real phase-contrast image from the yeastvision project (NC State University)."""
    return _download(YEASTVISION)


def _download(sample: Download) -> list[LayerData]:
    import pooch
    import requests

    from napari_cgseg.gui.layers.reading import read_layers

    url, folder = HOST + sample.path, pooch.os_cache("napari-cgseg")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        file = pooch.retrieve(
            url, f"sha256:{sample.sha256}", Path(sample.path).name, folder, downloader=downloader
        )
    except requests.HTTPError as error:
        raise InputError(f"Cannot download {sample.name}: {error}") from None
    except requests.RequestException:
        raise InputError(
            f"Cannot download {sample.name}: {HOST} does not answer. Check your internet "
            "connection, or open a simulated sample, which needs none."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot save {sample.name} in {folder}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{sample.name} arrived damaged, and was not kept. Try again.") from None
    layers = read_layers(file)
    layers[0][1]["name"] = sample.name
    return layers
