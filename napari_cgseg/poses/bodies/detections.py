"""Candidate key-points, as a detector reports them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.individuals import Instance, PoseFrame, Poses
from napari_cgseg.poses.bodies.skeleton import Skeleton

MAX_COORDINATE = 1e9
_NO_LINKS, _NO_AFFINITIES = np.empty((0, 2), np.int32), np.empty(0, np.float32)


@dataclass(frozen=True, eq=False, slots=True)
class Frame:
    """The candidates of one picture.

    Parameters
    ----------
    positions : (n, 2) array
        Row and column.
    part : (n,) array
        Indices into the skeleton's parts.
    score : (n,) array
        The detector's confidence, from 0 to 1.
    number
        The frame's number in its video, or the picture's id.
    name
        The picture's file name, where known.
    links, affinity : (m, 2) and (m,) arrays
        Pairs of candidates, and the detector's score for their being one individual's,
        or NaN.
    votes : (n, parts, 2) array, optional
        Where each candidate expects other parts; NaN where it does not say.
    zoom
        By how much the picture was enlarged for a detector that votes.
    person : (n,) array, optional
        The file's own grouping, -1 for none.
    instances
        What the file says about each ``person``, if anything.
    video
        The name of the frame's video, where known.
    """

    positions: np.ndarray
    part: np.ndarray
    score: np.ndarray
    number: int = 0
    name: str = ""
    links: np.ndarray = field(default_factory=lambda: _NO_LINKS)
    affinity: np.ndarray = field(default_factory=lambda: _NO_AFFINITIES)
    votes: np.ndarray | None = None
    zoom: float = 1.0
    person: np.ndarray | None = None
    instances: tuple[Instance, ...] = ()
    video: str = ""

    def __post_init__(self) -> None:
        count = np.size(self.part)
        self._store("part", int, (count,))
        self._store("positions", float, (count, 2))
        self._store("score", float, (count,))
        # Affinities are most of a long video's memory, so narrow floats stay narrow.
        kind = getattr(self.affinity, "dtype", np.dtype(float))
        self._store("affinity", kind.type if kind.kind == "f" else float, (np.size(self.affinity),))
        self._store("links", np.int32, (len(self.affinity), 2))
        if self.person is not None:
            self._store("person", int, (count,))
        usable = (np.abs(self.positions) < MAX_COORDINATE).all(axis=1) & np.isfinite(self.score)
        if not usable.all():
            raise InputError(
                f"frame {self.number}: key-point {np.argmin(usable)} has a position or score "
                "that is not finite or is out of range"
            )
        if len(self.links) and not 0 <= self.links.min() <= self.links.max() < count:
            raise InputError(f"frame {self.number}: a link names a key-point that does not exist")

    def _store(self, name: str, dtype: type, shape: tuple[int, ...]) -> None:
        try:
            array: Any = np.asarray(getattr(self, name), dtype=dtype)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"frame {self.number}: {name} must hold numbers") from None
        if array.shape != shape and (array.size or 0 not in shape):
            raise InputError(f"frame {self.number}: {name} has shape {array.shape}, not {shape}")
        object.__setattr__(self, name, array if array.shape == shape else array.reshape(shape))

    def __len__(self) -> int:
        return len(self.part)

    @property
    def has_votes(self) -> bool:
        """Whether any candidate says where it expects another part."""
        return self.votes is not None and not np.isnan(self.votes).all()

    def select(self, kept: np.ndarray) -> "Frame":
        """Return the frame with only the candidates at these indices."""
        if len(kept) == len(self) and (kept == np.arange(len(kept))).all():
            return self
        new_index = np.full(len(self), -1)
        new_index[kept] = np.arange(len(kept))
        links = new_index[self.links]
        whole = (links >= 0).all(axis=1)
        return replace(
            self,
            positions=self.positions[kept],
            part=self.part[kept],
            score=self.score[kept],
            links=links[whole],
            affinity=self.affinity[whole],
            votes=None if self.votes is None else self.votes[kept],
            person=None if self.person is None else self.person[kept],
        )

    def grouped(self, part_count: int) -> PoseFrame:
        """Return the individuals of the file's own grouping, with the best point of each part."""
        person = np.full(len(self), -1) if self.person is None else self.person
        ids = np.unique(person[person >= 0])
        points = np.full((len(ids), part_count, 2), np.nan)
        scores = np.full((len(ids), part_count), np.nan)
        order = np.argsort(self.score, kind="stable")
        order = order[person[order] >= 0]
        places = np.searchsorted(ids, person[order]), self.part[order]
        points[places], scores[places] = self.positions[order], self.score[order]
        confidence = np.nansum(scores, axis=1) / part_count
        instances = tuple(self.instances[each] for each in ids) if self.instances else ()
        return PoseFrame(
            points, scores, ids, confidence, self.number, self.name, None, self.video, instances
        )


def pooled_frame(
    table: np.ndarray,
    number: int,
    instances: Sequence[Instance] = (),
    name: str = "",
    video: str = "",
) -> Frame:
    """Pool individuals into candidates that remember whose they were.

    ``table`` is (k, parts, 3), with x, y and score as files have them. A part is absent if its
    position is NaN or its score is not above 0.
    """
    person, part = np.nonzero(~np.isnan(table[..., :2]).any(axis=2) & (table[..., 2] > 0))
    rows = table[person, part]
    return Frame(
        rows[:, 1::-1].copy(),
        part.copy(),
        rows[:, 2].copy(),
        number,
        name,
        person=person.copy(),
        instances=tuple(instances),
        video=video,
    )


@dataclass(frozen=True, eq=False)
class Detections:
    """Candidate key-points of one or many frames.

    Parameters
    ----------
    skeleton
        Names the parts that the frames refer to.
    frames
        They are put in order of their numbers, one video after another.
    is_sequence
        True for the frames of videos, False for unrelated pictures.
    is_calibrated
        True if scores and affinities are probabilities, to be used as they are.
    name
        That of the file, without its ending.
    notes
        What a reader assumed or left out, as sentences for the user.
    categories
        The parts of each COCO category, in its order.
    """

    skeleton: Skeleton
    frames: Sequence[Frame]
    is_sequence: bool = True
    is_calibrated: bool = False
    name: str = ""
    notes: tuple[str, ...] = ()
    categories: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        videos = {video: n for n, video in enumerate(dict.fromkeys(f.video for f in self.frames))}
        frames = tuple(sorted(self.frames, key=lambda frame: (videos[frame.video], frame.number)))
        object.__setattr__(self, "frames", frames)
        for index, frame in enumerate(frames):
            before = frames[index - 1]
            if index and (frame.number, frame.video) == (before.number, before.video):
                raise InputError(f"frame {frame.number} is given twice")
            if ((frame.part < 0) | (frame.part >= len(self.skeleton.parts))).any():
                raise InputError(
                    f"frame {frame.number}: a part index is outside the skeleton's "
                    f"{len(self.skeleton.parts)} parts"
                )

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def times(self) -> list[int]:
        """Each frame's place on a time axis: its number in a single video, otherwise its index."""
        if self.is_sequence and len({frame.video for frame in self.frames}) == 1:
            return [frame.number for frame in self.frames]
        return list(range(len(self.frames)))

    @property
    def tracks(self) -> list[str]:
        """The names of the file's tracks, in its order, or by size if they are numbers."""
        names = list(dict.fromkeys(i.track for f in self.frames for i in f.instances if i.track))
        return sorted(names, key=int) if all(map(str.isdecimal, names)) else names

    @property
    def evidence(self) -> str:
        """What the detector says about pairs: ``votes``, ``affinities`` or ``none``."""
        if any(frame.votes is not None for frame in self.frames):
            return "votes"
        return "affinities" if any(len(frame.links) for frame in self.frames) else "none"

    def grouped(self) -> Poses:
        """Return the file's own grouping, to use as a reference or as labels."""
        if any(len(frame) and frame.person is None for frame in self.frames):
            raise InputError("these key-points are not grouped into individuals")
        count = len(self.skeleton.parts)
        return self.poses(self.skeleton, [frame.grouped(count) for frame in self.frames])

    def poses(self, skeleton: Skeleton, frames: Sequence[PoseFrame]) -> Poses:
        """Return individuals that were found here, with all that says where they came from."""
        return Poses(skeleton, tuple(frames), self.name, self.is_sequence, self.categories)

    def noting(self, *notes: str) -> "Detections":
        """Return the detections with more notes; empty ones are skipped."""
        return replace(self, notes=(*self.notes, *filter(None, notes))) if any(notes) else self

    def with_skeleton(self, skeleton: Skeleton) -> "Detections":
        """Rename the parts to those of another skeleton, which must know all that occur."""
        if skeleton.parts == self.skeleton.parts:
            return replace(self, skeleton=skeleton)
        used = {int(part) for frame in self.frames for part in np.unique(frame.part)}
        order = np.zeros(len(self.skeleton.parts), int)
        for part in used:
            order[part] = skeleton.index(self.skeleton.parts[part])
        sources = np.array([self.skeleton.find(name) for name in skeleton.parts], float)
        frames = []
        for frame in self.frames:
            votes = frame.votes
            if votes is not None:
                votes = votes[:, np.nan_to_num(sources).astype(int)]
                votes[:, np.isnan(sources)] = np.nan
            frames.append(replace(frame, part=order[frame.part], votes=votes))
        return replace(self, skeleton=skeleton, frames=frames)
