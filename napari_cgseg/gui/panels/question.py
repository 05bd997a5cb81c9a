"""A question with buttons, asked in the widget so that it never blocks the window."""

from collections.abc import Callable, Mapping

from qtpy.QtWidgets import QPushButton

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels.parts import Panel, paragraph, row


class Question(Panel):
    """Hidden until something is asked, and again once it is answered."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.text = paragraph(style="font-weight: bold;")
        self.answers: dict[str, QPushButton] = {}
        self._row = row()
        self.add(self.text, self._row)
        self.hide()

    def ask(self, text: str, answers: Mapping[str, Callable[[], object]]) -> None:
        """Show ``text`` over one button for each of the ``answers``."""
        self.text.setText(text)
        self._row.hide()
        self._row.deleteLater()
        self.answers = {
            label: self.button(label, "", self._closing(action))
            for label, action in answers.items()
        }
        self._row = row(*self.answers.values())
        self.add(self._row)
        self.show()

    def _closing(self, action: Callable[[], object]) -> Callable[[], None]:
        def answer() -> None:
            self.hide()
            action()

        return answer
