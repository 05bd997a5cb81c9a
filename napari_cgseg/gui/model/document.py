"""One input layer's analysis, with its undo history and the array that shows it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import Edit, Edits
from napari_cgseg.analysis.inputs.base import Input, Region
from napari_cgseg.gui.model.colours import ColourMemory
from napari_cgseg.gui.model.label_stack import LabelStack
from napari_cgseg.gui.model.layout import Layout

_STEPS_WITH_RESULTS = 8


class Document:
    """Outlives changes of the model, the channel and the region, which only swap the input.

    Attributes
    ----------
    reading, region, outdated
        How the input was read, in any form that can be compared; which part of it is solved; and
        whether it has changed since.
    autosave, saved
        The file that unsaved work goes to, and the state that was last written anywhere.
    """

    def __init__(self, analysis: Analysis, layout: Layout) -> None:
        self.analysis, self.layout = analysis, layout
        self.past: list[Edits] = []
        self.future: list[Edits] = []
        self.stack: LabelStack | None = None
        self.colours = ColourMemory()
        self.reading: Any = None
        self.region: Region | None = None
        self.outdated = False
        self.autosave: Path | None = None
        self.saved: object = None
        # With their results, so that an undo, or a return to the whole frame, solves nothing.
        self._recent: deque[Analysis] = deque(maxlen=_STEPS_WITH_RESULTS)
        self._set_aside: dict[Region | None, Analysis] = {}

    @classmethod
    def of(cls, analysis: Analysis, layout: Layout) -> "Document":
        """Return a document whose stack shows the results that ``analysis`` already has."""
        document = cls(analysis, layout)
        document._fill_stack()
        return document

    @property
    def input(self) -> Input:
        return self.analysis.input

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.analysis.edits.items

    def set_input(
        self, input: Input, layout: Layout, reading: object, region: Region | None
    ) -> None:
        """Read the layer anew. If only the region differs, earlier results for it come back."""
        same = reading == self.reading and not self.outdated
        if same and region == self.region:
            return
        now, before = self.analysis, self.region
        self.reading, self.region, self.outdated = reading, region, False
        kept = self._set_aside.get(region) if same else None
        whole = {key: each for key, each in self._set_aside.items() if key is None}
        self._set_aside = whole | {before: now} if same else {}
        if kept is not None:
            self.analysis = kept if kept.edits.items == self.edits else kept.edited(self.edits)
            if region is None:
                self._widen_history()
        else:
            # A region's cells keep the ids that they have in the whole frame.
            from_whole = same and before is None and now.results
            self.analysis = (now.edited(self.edits) if from_whole else now).changed(input=input)
            if layout != self.layout:
                self.analysis.results = {}
        if layout != self.layout:
            self.layout, self.stack = layout, None
            self._fill_stack()

    def set_edits(self, edits: Sequence[Edit]) -> None:
        """Change the edits in one step that can be undone."""
        self.past.append(self.analysis.edits)
        self._recent.append(self.analysis)
        self.future.clear()
        self.analysis = self.analysis.edited(edits)

    def undo(self) -> None:
        self._step(self.past, self.future)

    def redo(self) -> None:
        self._step(self.future, self.past)

    def take_strokes(self, frame: int) -> bool:
        """Turn what was painted into a frame into an edit, and say whether anything was."""
        stroke = None if self.stack is None else self.stack.take_strokes(frame)
        if stroke is not None:
            self.set_edits([*self.edits, stroke])
        return stroke is not None

    def require_stack(self) -> LabelStack:
        self.stack = self.stack or LabelStack(self.layout)
        return self.stack

    def _fill_stack(self) -> None:
        for frame, result in dict(self.analysis.results).items() if self.input.has_pixels else ():
            self.require_stack().write(frame, result.labels)

    def _widen_history(self) -> None:
        """A step that was taken in a region saw no ids outside it, and would renumber those."""
        seen = self.analysis.edited(self.edits).edits.ids_seen
        for steps in (self.past, self.future):
            for index, step in enumerate(steps):
                if any(f in seen and x.shape != seen[f].shape for f, x in step.ids_seen.items()):
                    steps[index] = replace(step, ids_seen=seen)

    def _step(self, source: list[Edits], target: list[Edits]) -> None:
        if not source:
            return
        now, edits = self.analysis, source.pop()
        target.append(now.edits)
        earlier = (
            each
            for each in reversed(self._recent)
            if each.edits is edits
            and (each.input, each.settings) == (now.input, now.settings)
            and each.results.keys() >= now.results.keys()
        )
        self.analysis = next(earlier, now).changed(edits=edits)
        self._recent.append(now)
