"""The JSON report of a run: its bounds, and what is needed to repeat it."""

import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

from napari_cgseg import __version__
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.files.versions import stamp

VERSION = 1

_LIBRARIES = ("numpy", "scipy", "scikit-image", "numba", "highspy", "onnxruntime")
_SUMMED = ("upper_bound", "lower_bound", "iterations", "seconds")

Report = dict[str, Any]


class Totals:
    """The running totals of the frames of one input."""

    def __init__(self, reports: Iterable[Mapping[str, Any]] = ()) -> None:
        self.frames = 0
        self.groups = 0
        self._sums: dict[str, float | None] = dict.fromkeys(_SUMMED, 0)
        self._status = "optimal"
        self._reason = "Every frame is proved optimal."
        self._settings: Any = None
        for report in reports:
            self.add(report)

    def add(self, report: Mapping[str, Any]) -> None:
        """Count one frame's report."""
        for key, total in self._sums.items():
            self._sums[key] = None if total is None or report[key] is None else total + report[key]
        if self._status == "optimal" and report["status"] != "optimal":
            self._status = report["status"]
            self._reason = f"Frame {self.frames}: {report.get('reason', self._status)}"
        settings = report.get("settings", {})
        shared = settings if self._settings is None else self._settings
        self._settings = {key: value for key, value in shared.items() if settings.get(key) == value}
        self.frames += 1
        self.groups += len(report["groups"])

    def report(self) -> Report:
        """Return the top level of a report; its settings are those that all frames share."""
        upper, lower = self._sums["upper_bound"], self._sums["lower_bound"]
        gap = None
        if upper is not None and lower is not None and (lower != 0 or upper <= lower):
            gap = max(upper - lower, 0.0) / abs(lower or 1.0)
        return {
            "status": self._status,
            "reason": self._reason,
            **self._sums,
            "gap": gap,
            "settings": self._settings or {},
        }


def combine_reports(frames: Iterable[Report], **about: Any) -> Report:
    """Return a file's report: one frame's own, or the totals with each under ``"frames"``.

    The format, the libraries' versions and the fields of ``about`` are added.
    """
    reports = list(frames)
    if len(reports) == 1:
        return heading(about) | reports[0]
    return heading(about) | Totals(reports).report() | {"frames": reports}


def heading(about: Mapping[str, Any]) -> Report:
    """Return the fields that open every report."""
    return {**stamp("report", VERSION), "versions": dict(_versions()), **about}


def report_lines(report: Report, frames: Iterable[str] | None = None) -> Iterable[str]:
    """Yield a report's text with one field a line, and ``frames`` (JSON texts) one by one."""
    fields = dict(report)
    if frames is None and "frames" in fields:
        frames = (to_json(frame, None) for frame in fields.pop("frames"))
    lines = (to_json({key: value}, None).strip()[1:-1] for key, value in fields.items())
    yield "{\n " + ",\n ".join(lines)
    if frames is not None:
        yield ',\n "frames": ['
        for index, frame in enumerate(frames):
            yield ("," if index else "") + "\n  " + frame.strip()
        yield "\n ]"
    yield "\n}\n"


@cache
def _versions() -> dict[str, str]:
    versions = {"napari-cgseg": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:  # installed under another name, as GPU builds are
            versions[library] = "unknown"
    return versions
