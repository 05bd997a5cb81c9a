"""Between an analysis and a project file."""

from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import TITLES, Edit, Edits
from napari_cgseg.analysis.inputs.base import Input
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.inputs.painting import combine_strokes
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.analysis.storage import from_arrays, to_arrays
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.projects import Project, StoredAnswer, StoredEdit
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.tracks.linking import Linking

_NEVER_SOLVED = StoredAnswer(
    {"status": "not_solved", "groups": []}, np.empty(0, np.int64), np.empty(0), 0, False
)
_NOT_LINKED_ANEW = ("The ids are those of an earlier version's project, which knew no parents.",)


def with_work(project: Project, analysis: Analysis) -> Project:
    """Add the edits and results of an analysis to a project's inputs and settings."""
    results, has_pixels = analysis.results, analysis.input.has_pixels
    answers = {
        frame: StoredAnswer(r.report, r.ids, r.confidence, r.fingerprint, analysis.is_solved(frame))
        for frame, r in results.items()
    }
    own = {frame: result.alone or result for frame, result in results.items() if has_pixels}
    arrays = {frame: to_arrays(each) for frame, each in own.items() if each.candidates is not None}
    movie: dict[str, Any] = {}
    if (linking := analysis.linking) is not None:
        parents = [[cell, *parent] for cell, parent in analysis.parents().items()]
        movie = {"parents": parents, "report": linking.report, "notes": linking.notes}
        for frame, chances in zip(analysis.input.frames, linking.confidence, strict=False):
            arrays.setdefault(frame, {})["link_confidence"] = chances
    return replace(
        project,
        movie=movie,
        arrays=arrays,
        tracked=analysis.is_linked,
        edits=[
            StoredEdit(**{name: getattr(edit, name) for name in StoredEdit._fields})
            for edit in analysis.edits.items
        ],
        answers=answers,
        labels={frame: result.labels for frame, result in results.items() if has_pixels},
        ids_seen=analysis.edits.ids_seen,
    )


def restore(
    project: Project, input: Input, progress: Progress | None = None, stop: Event | None = None
) -> Analysis:
    """Return the analysis that `with_work` stored, with the very pixels and ids that it had."""
    for stored in project.edits:
        if stored.kind not in TITLES:
            raise InputError(f"The project is damaged: it has a correction {stored.kind!r:.40}.")
    edits, settings = tuple(Edit(*stored) for stored in project.edits), project.settings
    complete = all(project.answers.get(frame, _NEVER_SOLVED).current for frame in input.frames)
    if complete and input.is_sequence and not project.tracked:
        # Its frames were solved one by one, and linking them now would change their ids.
        settings = settings.overridden(("image",), {"track": False})
    analysis = Analysis(input, settings, Edits(edits, project.ids_seen or {}))
    frames, results = sorted({*project.answers, *project.labels}), {}
    if not set(frames) <= set(input.frames):
        raise InputError("The project's frames do not fit its input, which must have changed.")
    for done, frame in enumerate(frames):
        checkpoint(progress, stop, "opening", done / len(frames))
        answer = project.answers.get(frame, _NEVER_SOLVED)
        request = analysis.request(frame)
        if not answer.current or answer.report["status"] == "running":
            request = request._replace(settings=None)
        if isinstance(input, ImageInput):
            labels = project.labels.get(frame)
            if labels is None or labels.shape != input.shape:
                raise InputError(
                    "The project's cells do not fit its image, which must have changed."
                )
            ids, confidence = answer.ids, answer.confidence
            result = FrameResult(
                request, answer.report, labels, ids, ids, confidence, answer.fingerprint
            )
            result = result.with_labels(labels)
            if "pieces" in (arrays := project.arrays.get(frame, {})):
                result = replace(result, alone=from_arrays(arrays, request))
            painted = [
                each for each, _ in combine_strokes(request.edits, input.origin, input.shape)[1]
            ]
            results[frame] = replace(result, painted_ids=result.ids * np.isin(result.ids, painted))
        elif request.settings is not None:
            # Points are not stored. If they have changed, the frame is simply solved again.
            problem = analysis.prepare(frame, None, stop)
            if problem.fingerprint == answer.fingerprint:
                results[frame] = replace(problem.result(request, answer.report), ids=answer.ids)

    if project.ids_seen is None and edits:
        analysis.edits = Edits(edits, {frame: each.labels for frame, each in results.items()})
    analysis.results = results
    linking, movie = None, project.movie
    if analysis.tracks and all(map(analysis.is_solved, input.frames)):
        linking = Linking(
            [results[frame].ids for frame in input.frames],
            [
                each["link_confidence"]
                for _, each in sorted(project.arrays.items())
                if "link_confidence" in each
            ],
            {int(cell): (int(parent), chance) for cell, parent, chance in movie.get("parents", ())},
            dict(movie.get("report", {})),
            tuple(movie.get("notes", _NOT_LINKED_ANEW if input.has_pixels else ())),
        )
    analysis.adopt(results, linking)
    return analysis
