"""Between a document and a project file."""

from dataclasses import replace

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.corrections import TITLES, Correction
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.identities import Identities
from napari_cgseg.gui.model.label_stack import Painting
from napari_cgseg.gui.model.parameters import Parameters
from napari_cgseg.gui.model.pictures import Outcome
from napari_cgseg.gui.model.view import Subject
from napari_cgseg.io.formats.projects import Project, StoredAnswer, StoredCorrection


def with_work(project: Project, document: Document, parameters: Parameters) -> Project:
    """Add a document's corrections, painting and answers to a project's inputs and settings."""
    document.absorb(project.frame)
    edits, stack = document.edits, document.stack
    answers = {
        frame: StoredAnswer(
            outcome.report,
            outcome.ids,
            outcome.colours,
            outcome.confidence,
            outcome.fingerprint,
            document.is_current(frame, parameters),
        )
        for frame, outcome in document.outcomes.items()
    }
    return replace(
        project,
        tracked=document.tracked,
        corrections=[
            StoredCorrection(c.kind, c.frame, c.marks, c.place) for c in edits.corrections
        ],
        answers=answers,
        labels={} if stack is None else stack.held(project.frame),
        paintings={frame: (each.pixels, each.labels) for frame, each in edits.paintings.items()},
    )


def restore(project: Project, subject: Subject, parameters: Parameters) -> Document:
    """The document that `with_work` stored. It reads every frame's labels, so it takes time."""
    document = Document(subject)
    document.tracked = project.tracked
    for stored in project.corrections:
        if stored.kind not in TITLES:
            raise InputError(f"The project is damaged: it has a correction {stored.kind!r:.40}.")
    document.edits.corrections = tuple(Correction(*stored) for stored in project.corrections)
    document.edits.paintings.update({f: Painting(*each) for f, each in project.paintings.items()})
    layout = subject.layout
    for frame, labels in project.labels.items():
        if labels.shape != layout.frame_shape or not 0 <= frame < layout.frame_count:
            raise InputError("The project's cells do not fit its image, which must have changed.")
        document.require_stack().write(frame, labels)
    for frame, answer in project.answers.items():
        document.outcomes[frame] = Outcome(
            document.request(frame, parameters) if answer.current else None,
            answer.report,
            answer.ids,
            answer.colours,
            Identities(),
            answer.confidence,
            answer.fingerprint,
        )
    return document
