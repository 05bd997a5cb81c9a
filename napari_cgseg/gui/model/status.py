"""What the widget says, in plain words."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.gui.model.overlay import Overlay

_MEANING_OF_OPTIMAL = "Optimal for the model; no guarantee of biological truth."
_MEANING_FOR_POSES = "Optimal for the model, which can itself be wrong."
_STOP_IS_SAFE = "Stop keeps the best answer so far."
_WHICH_CHANNEL = "Choose the one to segment"  # as `choose_channel` puts it
_ENDINGS = {
    "stopped": "stopped",
    "time_limit": "out of time",
    "fractional": "left fractional",
}


@dataclass(frozen=True)
class Status:
    """A headline and a smaller note; ``fraction`` is the share done of a running stage."""

    text: str
    note: str = ""
    tone: Literal["plain", "good", "open", "error"] = "plain"
    fraction: float | None = None


ASK_CHANNEL = Status(
    "Which channel shows the cells?",
    "Choose it in the Channel menu above. If these are not channels, change the axes.",
    "open",
)


def without_flags(message: str) -> str:
    """Messages are shared with the command line, whose flags mean nothing in a window."""
    return re.sub(r" \((--|cgseg )[\w-]+\)|--axes ", "", message)


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def stage_status(stage: str, fraction: float) -> Status:
    return Status(_sentence(stage, "…"), fraction=fraction)


def answer_status(overlay: Overlay, waited: float | None, *, replayed: bool = False) -> Status:
    """How many were found, how near optimal that is known to be, and how long the user waited."""
    report, snapshot = overlay.result.report, overlay.snapshot
    found = count_of(overlay.result.count, overlay.input.noun)
    warnings = overlay.input.warnings({overlay.frame: overlay.result})
    if report["status"] == "optimal":
        meaning = _MEANING_OF_OPTIMAL if overlay.input.noun == "cell" else _MEANING_FOR_POSES
        note = f"{meaning}\n{_linking_notes(overlay.analysis) or _advice(overlay)}".strip()
        status = Status(f"{found}, proved optimal{_took(waited)}", note, "good")
        return _warned(status, warnings)
    gap = math.inf if report["gap"] is None else report["gap"]
    distance = f"gap {100 * gap:.3g}%" if math.isfinite(gap) else "no bound yet"
    if snapshot is not None and snapshot.status == "running":
        text = f"Iteration {snapshot.iteration}: {found}, {distance}"
        doing = f"{snapshot.phase}.\n{_sentence(snapshot.reason) or _STOP_IS_SAFE * (not replayed)}"
        closed = max(1 - gap, 0.0) if math.isfinite(gap) else 0.0
        return Status(text, doing, fraction=None if replayed else closed)
    ending = _ENDINGS.get(report["status"], "not proved optimal")
    status = Status(f"{found}, {ending}, {distance}", _sentence(report["reason"]), "open")
    return _warned(status, warnings)


def movie_status(analysis: Analysis, waited: float | None) -> Status:
    """All frames in one sentence, and under it the tracks and what was assumed about them."""
    results = analysis.results.values()
    found = count_of(sum(result.count for result in results), analysis.input.noun)
    proved = sum(result.report["status"] == "optimal" for result in results)
    note = ""
    if analysis.is_linked:
        tracks = count_of(analysis.count_tracks(), "track")
        born = len(analysis.parents())
        note = f"{tracks}{f', {born:,} with a parent' * bool(born)}.\n{_linking_notes(analysis)}"
    everything = proved == len(results)
    text = f"{found} in {count_of(len(results), 'frame')}, {'all' if everything else proved}"
    text += f" proved optimal{_took(waited)}"
    status = Status(text, note.strip(), "good" if everything else "open")
    return _warned(status, analysis.input.warnings(analysis.results))


def _warned(status: Status, warnings: list[str]) -> Status:
    """Put a warning before all else, since a proof says nothing about whether cells are right."""
    if not warnings:
        return status
    cause, _, advice = without_flags(warnings[0]).partition(". ")
    return Status(f"{cause}.", f"{advice}\n{status.text}.", "error")


def _took(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f" in {seconds:.1f} s" if seconds >= 0.095 else f" in {max(seconds, 0.01):.2f} s"


def _linking_notes(analysis: Analysis) -> str:
    linking = analysis.linking
    return "" if linking is None else without_flags(" ".join(linking.notes))


def _advice(overlay: Overlay) -> str:
    problem = overlay.view.problem
    if problem.kind == "pose":
        seen = {problem.parts[part] for part in set(problem.part.tolist())}
        lacking = seen and seen.isdisjoint(problem.global_parts)
        return "No key-point is of a global part: choose others." if lacking else ""
    if not overlay.input.has_pixels:
        return ""
    kind = overlay.result.report.get("built_in_model")
    model = f"Model: {kind}. " if kind else ""
    if overlay.analysis.settings.cells.diameter:
        return model
    if not problem.size:
        return "If there are cells, set their diameter under Tune."
    return f"{model}Estimated cell diameter: {overlay.view.settings.diameter:g} px."


def _sentence(words: str, ending: str = ".") -> str:
    return words and f"{words[0].upper()}{words[1:]}{ending}"


def error_status(error: Exception) -> Status:
    if isinstance(error, Cancelled):
        return Status("Stopped", "Nothing was changed.")
    if isinstance(error, InputError) and _WHICH_CHANNEL in str(error):
        return ASK_CHANNEL
    if isinstance(error, InputError):
        return Status(without_flags(str(error)), tone="error")
    if isinstance(error, MemoryError):
        return Status("Out of memory", "Try the visible region only.", "error")
    return Status(
        f"{type(error).__name__}: {error}", "This is unexpected: please report it.", "error"
    )
