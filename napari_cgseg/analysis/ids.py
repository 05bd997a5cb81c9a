"""The one place where cells and individuals get their ids."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.tracks.linking import Linking


def give_ids(
    results: Sequence[FrameResult],
    tracks: Sequence[np.ndarray],
    seen: Sequence[LabelRuns | None],
    last_id: int,
) -> list[np.ndarray]:
    """Return the ids of each frame's groups. A still image is a movie of one frame.

    A track takes the id that it was painted with; or else the one that it had in ``seen``, which
    stays with the earlier part of a track that was cut; or else a new one after ``last_id``, in
    the order of the tracks' numbers.

    Parameters
    ----------
    tracks
        For each frame, the number of each group's track.
    seen
        For each frame, the labels whose ids are to be kept, if there are any.
    """
    ids = [result.painted_ids.copy() for result in results]
    painted = {label for each in ids for label in each[each > 0].tolist()}
    if painted:
        _spread(zip(ids, tracks, strict=True))
        _spread(zip(ids[::-1], tracks[::-1], strict=True))

    votes: dict[tuple[int, int], float] = {}
    for frame, (result, track, given, before) in enumerate(
        zip(results, tracks, ids, seen, strict=True)
    ):
        if before is not None:
            pairs = (part.tolist() for part in result.owners.overlaps(before))
            shared = {
                (o - 1, label): n
                for o, label, n in zip(*pairs, strict=True)
                if not given[o - 1] and label not in painted
            }
            for owner, label in inherit(shared).items():
                votes.setdefault((int(track[owner]), label), -frame)
    names = inherit(votes)

    unnamed = {
        t for track, given in zip(tracks, ids, strict=True) for t in track[given == 0].tolist()
    }
    fresh = (label for label in count(last_id + 1) if label not in painted)
    names |= dict(zip(sorted(unnamed - names.keys()), fresh, strict=False))
    for track, given in zip(tracks, ids, strict=True):
        given[given == 0] = [names[each] for each in track[given == 0].tolist()]
    return ids


def with_swaps(
    linking: Linking, results: Mapping[int, FrameResult], edits: Sequence[Edit]
) -> Linking:
    """Exchange the two tracks that each swap names, from its frame onwards."""
    tracks, frames = list(linking.tracks), list(results)
    for edit in (each for each in edits if each.kind == "swap" and each.frame in results):
        at, owners = frames.index(edit.frame), results[edit.frame].owners
        groups = [
            np.bincount(owners.at(mark.reshape(len(mark), -1))).argmax() for mark in edit.marks
        ]
        if all(groups):
            a, b = tracks[at][np.subtract(groups, 1)]
            tracks[at:] = [np.select([each == a, each == b], [b, a], each) for each in tracks[at:]]
    return replace(linking, tracks=tracks)


def parents_by_id(linking: Linking, ids: Sequence[np.ndarray]) -> dict[int, tuple[int, float]]:
    """Restate the parents of tracks in the ids that the tracks had at each birth."""
    latest: dict[int, int] = {}
    known: set[int] = set()
    parents = {}
    for tracks, given in zip(linking.tracks, ids, strict=True) if linking.parents else ():
        here = dict(zip(tracks.tolist(), given.tolist(), strict=False))
        born = [track for track in here if track not in latest and track in linking.parents]
        latest |= here
        for track in born:
            parent, chance = linking.parents[track]
            if here[track] not in known and latest.get(parent, here[track]) != here[track]:
                parents[here[track]] = latest[parent], chance
        known.update(here.values())
    return parents


def inherit(votes: Mapping[tuple[int, int], float]) -> dict[int, int]:
    """Match heirs to labels one to one, the (heir, label) with the most votes first."""
    names: dict[int, int] = {}
    taken = set()
    for heir, label in sorted(votes, key=lambda pair: (-votes[pair], pair)):
        if heir not in names and label not in taken:
            names[heir] = label
            taken.add(label)
    return names


def _spread(frames: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
    """Carry each id along its track, until a frame in which another cell has it."""
    carried: dict[int, int] = {}
    for ids, tracks in frames:
        for index, track in enumerate(tracks.tolist()):
            if ids[index]:
                carried[track] = ids[index]
            elif track in carried:
                if carried[track] in ids:
                    del carried[track]
                else:
                    ids[index] = carried[track]
