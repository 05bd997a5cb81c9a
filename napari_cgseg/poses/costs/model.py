"""Everything learned about one kind of body and one detector."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.evidence import LINK_PRIORS, POINT_PRIOR, Calibration
from napari_cgseg.poses.costs.geometry import FEATURE_COUNT, Geometry

BUILTIN_MODELS = ("human_head_top", "human_face")
VOTES_MODEL = "human_votes"


@dataclass(frozen=True, eq=False)
class PoseModel:
    """The weights behind the costs θ and φ of poses.

    Attributes
    ----------
    skeleton
        The parts that the model knows.
    geometry
        Odds of pairs, from positions alone.
    calibration
        How far to trust the detector's scores, and its affinities or votes.
    name
        Shown in reports.
    """

    skeleton: Skeleton
    geometry: Geometry
    calibration: Calibration = field(default_factory=Calibration)
    name: str = "trained"

    @property
    def fingerprint(self) -> str:
        """A SHA-256 sum that changes whenever the weights do."""
        return hashlib.sha256(json.dumps(self.to_dict()).encode()).hexdigest()

    def for_skeleton(self, skeleton: Skeleton) -> "PoseModel":
        """Return the model for another skeleton, all of whose parts it must know by name."""
        try:
            order = [self.skeleton.index(name) for name in skeleton.parts]
        except InputError as error:
            raise InputError(f"the pose model is for another skeleton: {error}") from None
        typical = self.calibration.typical_affinity
        if typical is not None:
            typical = typical[np.ix_(order, order)]
        calibration = replace(self.calibration, typical_affinity=typical)
        return PoseModel(skeleton, self.geometry.select(order), calibration, self.name)

    def to_dict(self) -> dict[str, Any]:
        """Return the model as plain lists; each pair of parts appears once."""
        upper = np.triu_indices(len(self.skeleton.parts), 1)
        typical = self.calibration.typical_affinity
        return {
            "name": self.name,
            **self.skeleton.to_dict(),
            "lengths": self.geometry.lengths[upper].tolist(),
            "weights": self.geometry.weights[upper].tolist(),
            "evidence": self.calibration.evidence,
            "point_weights": self.calibration.point_weights.tolist(),
            "link_weights": self.calibration.link_weights.tolist(),
            "typical_affinity": None if typical is None else typical[upper].tolist(),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "PoseModel":
        """Check and load what `to_dict` returned."""
        skeleton = Skeleton.from_dict(content)
        count = len(skeleton.parts)
        evidence = content.get("evidence")
        if not isinstance(evidence, str) or evidence not in LINK_PRIORS:
            raise InputError(f"'evidence' must be one of {', '.join(LINK_PRIORS)}")
        calibration = Calibration(
            evidence,
            _numbers(content, "point_weights", (len(POINT_PRIOR),)),
            _numbers(content, "link_weights", (len(LINK_PRIORS[evidence]),)),
            _sizes(content, "typical_affinity", count) if evidence == "affinities" else None,
        )
        upper = np.triu_indices(count, 1)
        weights = np.zeros((count, count, FEATURE_COUNT))
        weights[upper] = _numbers(content, "weights", (len(upper[0]), FEATURE_COUNT))
        geometry = Geometry(_sizes(content, "lengths", count), weights)
        return cls(skeleton, geometry, calibration, str(content.get("name", "trained")))


def builtin_model(skeleton: Skeleton, evidence: str = "none") -> PoseModel | None:
    """Return the shipped model that knows all of a skeleton's parts, if there is one."""
    for name in (VOTES_MODEL, *BUILTIN_MODELS) if evidence == "votes" else BUILTIN_MODELS:
        model = _shipped(name)
        if skeleton.is_human and all(
            model.skeleton.find(part) is not None for part in skeleton.parts
        ):
            return model.for_skeleton(skeleton)
    return None


@cache
def _shipped(name: str) -> PoseModel:
    text = (files(__package__) / "models" / f"{name}.json").read_text(encoding="utf-8")
    return PoseModel.from_dict(json.loads(text))


def _numbers(content: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.array(content.get(name), float).reshape(shape)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"'{name}' must hold {' × '.join(map(str, shape))} numbers") from None
    if not (np.abs(values) < 1e6).all():
        raise InputError(f"'{name}' holds a number that is not finite or is out of range")
    return values


def _sizes(content: Mapping[str, Any], name: str, count: int) -> np.ndarray:
    """Read one positive number for each pair of parts into a symmetric table."""
    upper = np.triu_indices(count, 1)
    table = np.ones((count, count))
    table[upper] = table.T[upper] = _numbers(content, name, (len(upper[0]),))
    if (table < 1e-6).any():
        raise InputError(f"'{name}' must be positive")
    return table
