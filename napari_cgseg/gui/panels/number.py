"""The magicgui control for one number of the settings."""

import math

from magicgui.widgets import CheckBox, FloatSpinBox, Slider
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractSpinBox, QLabel

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.controls import Control
from napari_cgseg.gui.panels.parts import Panel, row

_SLIDER_STEPS = 260


class NumberPanel(Panel):
    """Shows the value in use, also an automatic one. Moving it makes it the user's."""

    def __init__(self, controller: Controller, control: Control) -> None:
        super().__init__(controller)
        self.control = control
        low, high = control.limits
        self.box = FloatSpinBox(value=control.usual, min=low, max=high, step=10**-control.decimals)
        box = self.box.native
        box.setDecimals(control.decimals)
        box.setSingleStep({0: 10, 1: 1, 2: 0.1}[control.decimals])
        box.setStepType(QAbstractSpinBox.StepType.DefaultStepType)
        box.setSuffix(f" {control.unit}".rstrip())
        box.setKeyboardTracking(False)
        box.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        box.setAlignment(Qt.AlignmentFlag.AlignRight)
        box.setStyleSheet(
            "QAbstractSpinBox { padding: 1px 4px; min-width: 70px; max-width: 70px; }"
        )
        self.automatic = CheckBox(text=control.unset)
        self.automatic.native.setFixedWidth(60)
        self.slider = Slider(min=0, max=_SLIDER_STEPS, readout=False)
        self._automatic_value = control.usual
        self._known = False
        self._ends = (0.0, 1.0)

        label = QLabel(control.label)
        label.setMinimumWidth(1)  # with a large font, clip the label rather than the number
        switch = [self.automatic.native] if control.unset else []
        self.add(row(label, *switch, box, stretch=(1,)))
        if control.slider:
            self.add(self.slider.native)
        self._column.setSpacing(0)
        self.setToolTip(control.tooltip)

        set_value = controller.guarded(lambda value: self.session.set_value(control.name, value))
        self.box.changed.connect(set_value, max_args=1)
        self.slider.changed.connect(lambda step: set_value(self._value_at(step)))
        self.automatic.changed.connect(
            lambda on: set_value(None if on else round(self._automatic_value, control.decimals))
        )
        self.session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        control, session = self.control, self.session
        self.setEnabled(session.document is None or session.document.input.heeds(control.name))
        chosen, overlay = session.value(control.name), session.overlay
        if overlay is not None and session.value(control.name, overlay.analysis.settings) is None:
            found = getattr(overlay.view.settings, control.name, None)
            self._automatic_value = control.usual if found is None else found
            self._known = found is not None
        value = self._automatic_value if chosen is None else chosen
        unknown = chosen is None and not self._known
        self.box.native.setSpecialValueText("–" if unknown else "")
        shown = control.limits[0] if unknown else value
        with self.box.changed.blocked(), self.automatic.changed.blocked():
            # Writing into a box in which the user is typing would wipe what they typed.
            if round(shown, control.decimals) != self.box.value:
                self.box.value = min(max(shown, control.limits[0]), control.limits[1])
            self.automatic.value = bool(control.unset) and chosen is None
        if control.slider and (chosen is None or chosen != self._value_at(self.slider.value)):
            self._move_slider(value, control.slider)

    def _move_slider(self, value: float, ends: tuple[float, float]) -> None:
        usual = self._automatic_value
        if self.control.is_size:
            low, high = ends[0] * usual, ends[1] * usual
        else:
            low, high = min(ends[0], 2 * usual), max(ends[1], 2 * usual)
        self._ends = low, high = min(low, value), max(high, value)
        with self.slider.changed.blocked():
            self.slider.value = math.floor(_SLIDER_STEPS * (value - low) / (high - low) + 0.5)

    def _value_at(self, step: int) -> float:
        low, high = self._ends
        value = round(low + (high - low) * step / _SLIDER_STEPS, self.control.decimals)
        return max(value, self.control.limits[0])
