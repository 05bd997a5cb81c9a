"""Model files: a zip of JSON and, for 2D models, the ONNX network. Opening one runs no code."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.cells.costs.weights import Costs
from napari_cgseg.cells.kinds import KINDS, is_builtin_name
from napari_cgseg.cells.maps.classifier import PixelClassifier
from napari_cgseg.cells.maps.network import Network
from napari_cgseg.cells.model import WORKING_DIAMETERS, CellModel, builtin_costs, builtin_model
from napari_cgseg.cells.settings import CellSettings, Proportions
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import atomic_path
from napari_cgseg.io.files.versions import check_format, stamp

MODEL_VERSION = 1
_DESCRIPTION, _NETWORK = "model.json", "network.onnx"
_LARGEST_PART = 256 * 2**20


def write_model(model: CellModel, path: str | Path) -> None:
    """Save a model as one file.

    The file holds the network whose features the model learned from, so it gives the same
    cells after the built-in network has been replaced.
    """
    parts = {_DESCRIPTION: json.dumps(stamp("model", MODEL_VERSION) | model.describe()).encode()}
    if model.network is not None:
        parts[_NETWORK] = model.network.onnx_bytes
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, content in parts.items():
            # A bare ZipInfo has a fixed date, so that equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_model(path: str | Path) -> CellModel:
    """Load a model that `write_model` or ``cgseg train`` saved, or a built-in one by its name.

    Raises
    ------
    InputError
        If the file is not a model, is damaged, or is of a newer version.
    """
    if is_builtin_name(path):
        return builtin_model(str(path))
    content, network = _unpack(path)
    check_format(content, "model", MODEL_VERSION, path)
    try:
        return _build(content, network, Path(path).name)
    except KeyError as error:
        raise InputError(f"The model {path} is damaged: it has no {error}.") from error
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"The model {path} is damaged: {str(error).rstrip('.')}.") from error


def _unpack(path: str | Path) -> tuple[Any, bytes | None]:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(part.file_size > _LARGEST_PART for part in archive.infolist()):
                raise zipfile.BadZipFile
            network = archive.read(_NETWORK) if _NETWORK in archive.namelist() else None
            return json.loads(archive.read(_DESCRIPTION)), network
    except OSError as error:
        names = f" The built-in models are {', '.join(KINDS)}." * (not Path(path).suffix)
        raise InputError(
            f"Cannot read the model {path}: {error.strerror or error}.{names}"
        ) from error
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is not a cell model file, or it is cut off.") from error


def _build(content: dict[str, Any], network: bytes | None, name: str) -> CellModel:
    stages = content["classifier"]
    model = CellModel(
        name=name,
        ndim=int(content["ndim"]),
        diameter=CellSettings(diameter=content["diameter"]).diameter,
        proportions=Proportions(
            **{key: float(x) for key, x in dict(content["proportions"]).items()}
        ),
        costs=Costs.from_dict(content["costs"]),
        network=None if network is None else Network(network),
        classifier=None if stages is None else PixelClassifier.from_lists(stages),
        network_vectors=bool(content["network_vectors"]),
    )
    _check(model)
    return model


def _check(model: CellModel) -> None:
    """Find now what would otherwise fail in the middle of a run."""
    json.dumps(model.describe(), allow_nan=False)
    if model.ndim not in WORKING_DIAMETERS or min(vars(model.proportions).values()) <= 0:
        raise ValueError("its sizes are impossible")
    for name in ("in_cell", "same_cell", "right"):
        expected = getattr(builtin_costs("given_maps"), name).weights
        if len(getattr(model.costs, name).weights) != len(expected):
            raise ValueError("its costs have the wrong number of weights")
    if model.classifier is None:
        if model.network is None or model.diameter is not None or model.ndim != 2:
            raise ValueError("it has no way to find cells")
        return
    try:
        model.classifier.predict(np.zeros((8,) * model.ndim, np.float32), model.network)
    except (ValueError, IndexError) as error:
        raise ValueError("its weights do not fit together") from error
    if model.diameter is None:
        raise ValueError("it has no diameter")
