"""One input, with everything that was found in it or done to it."""

from dataclasses import replace

from napari_cgseg.gui.model.corrections import Edits
from napari_cgseg.gui.model.identities import Identities
from napari_cgseg.gui.model.label_stack import LabelStack
from napari_cgseg.gui.model.parameters import Parameters
from napari_cgseg.gui.model.pictures import Outcome, Overlay, Request
from napari_cgseg.gui.model.status import Status, count_of
from napari_cgseg.gui.model.view import Subject


class Document:
    """Outlives changes of the model, the channel and the region, which only swap the subject."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.edits = Edits()
        self.outcomes: dict[int, Outcome] = {}
        self.tracked = False
        self.stack: LabelStack | None = None
        self._latest = Identities()

    @property
    def last_tracked_id(self) -> int | None:
        if not self.tracked:
            return None
        return max((int(each.ids.max(initial=0)) for each in self.outcomes.values()), default=0)

    def set_subject(self, subject: Subject, frame: int) -> None:
        if subject.layout != self.subject.layout:
            self.absorb(frame)
            self.stack, self.outcomes, self.tracked = None, {}, False
        self.subject = subject

    def request(self, frame: int, parameters: Parameters) -> Request:
        corrections, painting = self.edits.in_frame(frame), self.edits.paintings.get(frame)
        return Request(self.subject, frame, parameters, corrections, painting)

    def is_current(self, frame: int, parameters: Parameters) -> bool:
        """Whether a frame's answer is the end of a run with these settings and corrections."""
        outcome = self.outcomes.get(frame)
        if outcome is None or outcome.request is None or outcome.report["status"] == "running":
            return False
        # Painting goes on top of an answer, and so never outdates it.
        return outcome.request == replace(
            self.request(frame, parameters), painting=outcome.request.painting
        )

    def identities(self, frame: int) -> Identities:
        """The colours to carry on from: this frame's, or else those last seen."""
        return self.outcomes[frame].identities if frame in self.outcomes else self._latest

    def absorb(self, frame: int) -> bool:
        """Record what was painted into a frame, and say whether anything was."""
        return self.stack is not None and self.stack.absorb(frame)

    def forget_painting(self, frame: int) -> None:
        self.absorb(frame)
        self.edits.paintings.pop(frame, None)

    def require_stack(self) -> LabelStack:
        if self.stack is None:
            self.stack = LabelStack(self.subject.layout, self.edits.paintings)
        return self.stack

    def keep(self, overlay: Overlay) -> None:
        self.outcomes[overlay.request.frame] = overlay.outcome
        self._latest = overlay.outcome.identities
        if overlay.labels is not None:
            self.require_stack().write(overlay.request.frame, overlay.labels)

    def summary(self) -> Status:
        """All solved frames in one sentence."""
        reports = [outcome.report for outcome in self.outcomes.values()]
        found = count_of(sum(len(report["groups"]) for report in reports), self.subject.noun)
        proved = sum(report["status"] == "optimal" for report in reports)
        note = "Ids follow from frame to frame; this is not lineage tracking." * self.tracked
        everything = proved == len(reports)
        text = f"{found} in {count_of(len(reports), 'frame')}, {'all' if everything else proved}"
        return Status(f"{text} proved optimal", note, "good" if everything else "open")
