"""The skeleton in DeepLabCut's ``config.yaml``, or in the ``*_meta.pickle`` beside its results."""

from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_bytes, read_text
from napari_cgseg.io.poses.checks import field, within
from napari_cgseg.io.poses.pickles import items, load_plain
from napari_cgseg.poses.bodies.humans import file_skeleton
from napari_cgseg.poses.bodies.skeleton import Skeleton

SUFFIXES = (".yaml", ".yml", ".pickle")


def read_project_skeleton(path: Path) -> Skeleton:
    """Return the parts of the project's animals, and the limbs that it draws between them."""
    with within(path):
        if path.suffix.lower() == ".pickle":
            model = field(field(load_plain(read_bytes(path)), "data"), "DLC-model-config file")
            return file_skeleton(items(field(model, "all_joints_names"), "all_joints_names"), ())
        content = _read_yaml(path)
        is_multi = isinstance(content, dict) and content.get("multianimalbodyparts")
        parts = list(
            map(str, field(content, "multianimalbodyparts" if is_multi else "bodyparts", list))
        )
        limbs = [
            items(limb, "skeleton") for limb in items(content.get("skeleton") or [], "skeleton")
        ]
        # Limbs may also join landmarks, and a new project has those of a template.
        ends = [[parts.index(str(end)) for end in limb if str(end) in parts] for limb in limbs]
        return file_skeleton(parts, [(limb[0], limb[1]) for limb in ends if len(limb) == 2])


def _read_yaml(path: Path) -> dict[str, object]:
    import yaml

    try:
        return yaml.load(read_text(path), yaml.BaseLoader)  # builds only text, lists and dicts
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"not valid YAML ({' '.join(str(error).split())[:120]})") from error
