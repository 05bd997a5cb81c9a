"""One input layer's analysis, with its undo history and the array that shows it."""

from collections.abc import Sequence

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import Edit, Edits
from napari_cgseg.analysis.inputs.base import Input
from napari_cgseg.gui.model.colours import ColourMemory
from napari_cgseg.gui.model.label_stack import LabelStack
from napari_cgseg.gui.model.layout import Layout


class Document:
    """Outlives changes of the model, the channel and the region, which only swap the input."""

    def __init__(self, analysis: Analysis, layout: Layout) -> None:
        self.analysis, self.layout = analysis, layout
        self.past: list[Edits] = []
        self.future: list[Edits] = []
        self.stack: LabelStack | None = None
        self.colours = ColourMemory()

    @classmethod
    def of(cls, analysis: Analysis, layout: Layout) -> "Document":
        """Return a document whose stack shows the results that ``analysis`` already has."""
        document = cls(analysis, layout)
        for frame, result in analysis.results.items() if analysis.input.has_pixels else ():
            document.require_stack().write(frame, result.labels)
        return document

    @property
    def input(self) -> Input:
        return self.analysis.input

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.analysis.edits.items

    def set_input(self, input: Input, layout: Layout) -> None:
        self.analysis = self.analysis.changed(input=input)
        if layout != self.layout:
            self.layout, self.stack, self.analysis.results = layout, None, {}

    def set_edits(self, edits: Sequence[Edit]) -> None:
        """Change the edits in one step that can be undone."""
        self.past.append(self.analysis.edits)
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

    def _step(self, source: list[Edits], target: list[Edits]) -> None:
        if source:
            target.append(self.analysis.edits)
            self.analysis = self.analysis.changed(edits=source.pop())
