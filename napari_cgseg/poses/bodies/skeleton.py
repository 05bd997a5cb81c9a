"""The parts of one kind of body, and the limbs that join them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError

MAX_PARTS = 200
_CENTRAL_PARTS = 3
_SIDES = {"l": "l", "left": "l", "r": "r", "right": "r"}
_CAMEL_CASE = r"(?<=[a-z])(?=[A-Z])|(?<=^[LR])(?=[A-Z][a-z])"
_JOINTS = {
    side + joint
    for side in "lr"
    for joint in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
}
_SYNONYMS = {"head": "headtop", "tophead": "headtop", "upperneck": "neck", "pelvis": "midhip"}


@lru_cache(maxsize=4096)
def part_key(name: str) -> str:
    """Reduce a name to a form that ``Left Wrist``, ``LWrist`` and ``wrist_l`` share."""
    spaced = re.sub(_CAMEL_CASE, " ", unicodedata.normalize("NFKC", name)).casefold()
    words = re.findall(r"[^\W_]+", re.sub(r"^(left|right)", r"\1 ", spaced))
    if len(words) > 1 and words[-1] in _SIDES:
        words.insert(0, words.pop())
    side = _SIDES[words.pop(0)] + " " if len(words) > 1 and words[0] in _SIDES else ""
    return side + "".join(words)


def _human_key(name: str) -> str:
    """Also equate ``rear`` with the right ear and ``head`` with its top, as only people allow."""
    key = part_key(name).replace(" ", "")
    return _SYNONYMS.get(key, key)


def _is_name(name: object) -> bool:
    return isinstance(name, str) and bool(name.strip())


@dataclass(frozen=True)
class Skeleton:
    """Named body parts and the limbs between them.

    Parameters
    ----------
    parts
        The names of the parts.
    edges
        Limbs, as pairs of indices into ``parts``. Without any, they are inferred
        from the detections.
    global_parts
        Every individual must have at least one of these parts. By default the
        three most central ones, or all where the limbs single out no centre.
    name
        Shown in reports.
    """

    parts: tuple[str, ...]
    edges: tuple[tuple[int, int], ...] = ()
    global_parts: tuple[str, ...] = ()
    name: str = "custom"

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", _checked_parts(self.parts))
        object.__setattr__(self, "edges", _checked_edges(self.edges, len(self.parts)))
        chosen = [self.index(name) for name in self.global_parts] or self._central_parts()
        names = tuple(dict.fromkeys(self.parts[index] for index in chosen))
        object.__setattr__(self, "global_parts", names)

    def find(self, name: str) -> int | None:
        """Return the index of a part, however its name is spelled, or None."""
        if name in self.parts:
            return self.parts.index(name)
        index = self._by_key.get(part_key(name))
        return self._by_human_key.get(_human_key(name)) if index is None else index

    def index(self, name: str) -> int:
        """Return the index of a part; an unknown name is answered with the known ones."""
        index = self.find(name) if isinstance(name, str) else None
        if index is None:
            raise InputError(f"unknown part {name!r}; the known parts are {', '.join(self.parts)}")
        return index

    def with_global_parts(self, names: Iterable[str]) -> "Skeleton":
        """Return a copy with other global parts."""
        return replace(self, global_parts=tuple(names))

    def to_dict(self) -> dict[str, Any]:
        """Return the definition with limbs by name, as a skeleton file holds it."""
        return {
            "parts": list(self.parts),
            "limbs": [[self.parts[end] for end in edge] for edge in self.edges],
            "global_parts": list(self.global_parts),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Skeleton":
        """Check and load a definition, in which only ``parts`` is required."""
        parts = content.get("parts")
        limbs, global_parts = content.get("limbs", []), content.get("global_parts", [])
        if not isinstance(parts, list) or not isinstance(global_parts, list):
            raise InputError("'parts' and 'global_parts' must be lists of names")
        if not isinstance(limbs, list) or not all(
            isinstance(limb, list) and len(limb) == 2 for limb in limbs
        ):
            raise InputError("'limbs' must be a list of pairs of part names")
        bare = cls(tuple(parts))
        edges = tuple((bare.index(first), bare.index(second)) for first, second in limbs)
        return cls(bare.parts, edges, tuple(global_parts))

    @cached_property
    def is_human(self) -> bool:
        """Whether it has the joints of arms or legs, and no tail or paws."""
        keys = set(map(_human_key, self.parts))
        is_animal = any(word in key for key in keys for word in ("tail", "paw", "hoof", "snout"))
        return not is_animal and not _JOINTS.isdisjoint(keys)

    @property
    def is_drawable(self) -> bool:
        """Whether the edges look like limbs, rather than none or a detector's dense graph."""
        count = len(self.parts)
        return bool(np.isfinite(self.hops).all()) and len(self.edges) < max(1.5 * count - 1, 1)

    @cached_property
    def hops(self) -> np.ndarray:
        """The number of limbs between each two parts, infinite where no path joins them."""
        hops = np.full((len(self.parts),) * 2, np.inf)
        np.fill_diagonal(hops, 0)
        for first, second in self.edges:
            hops[first, second] = hops[second, first] = 1
        for via in range(len(self.parts)):
            hops = np.minimum(hops, hops[:, via, None] + hops[via])
        return hops

    @cached_property
    def _by_key(self) -> dict[str, int]:
        return {part_key(name): index for index, name in enumerate(self.parts)}

    @cached_property
    def _by_human_key(self) -> dict[str, int]:
        named = enumerate(self.parts if self.is_human else ())
        return {_human_key(name): index for index, name in named}

    def _central_parts(self) -> list[int]:
        order = np.argsort(self.hops.sum(axis=1), kind="stable").tolist()
        if self.is_drawable and len(order) > _CENTRAL_PARTS + 1:
            return order[:_CENTRAL_PARTS]
        return order


def _checked_parts(parts: Sequence[str]) -> tuple[str, ...]:
    if isinstance(parts, str) or not all(map(_is_name, parts)):
        raise InputError("a skeleton's parts must be a list of names")
    if not 1 <= len(parts) <= MAX_PARTS:
        raise InputError(f"a skeleton needs 1 to {MAX_PARTS} parts, not {len(parts)}")
    names = tuple(map(str, parts))
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the skeleton lists the part {name!r} twice")
    return names


def _checked_edges(edges: Iterable[Sequence[int]], count: int) -> tuple[tuple[int, int], ...]:
    """Keep each limb once, in the given order and direction."""
    unique: dict[frozenset[int], tuple[int, int]] = {}
    for edge in edges:
        ends = list(edge) if isinstance(edge, list | tuple | np.ndarray) else []
        if len(ends) != 2 or not all(
            isinstance(end, int | np.integer) and 0 <= end < count for end in ends
        ):
            raise InputError(f"the limb {edge!r} does not join two of the {count} parts")
        if ends[0] != ends[1]:
            unique.setdefault(frozenset(ends), (int(ends[0]), int(ends[1])))
    return tuple(unique.values())
