"""What a batch did: in words, as a row for each input, and as one table of all results."""

import csv
import filecmp
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from napari_cgseg.batch.jobs import Outcome
from napari_cgseg.batch.kinds import KINDS
from napari_cgseg.io.files.atomic import atomic_files
from napari_cgseg.io.files.names import some_names
from napari_cgseg.io.files.outputs import BATCH_SUMMARY, COMBINED_TABLES
from napari_cgseg.io.files.tables import as_text


@dataclass(frozen=True)
class BatchSummary:
    """The outcome of every job in the order of the inputs, with notes on the batch as a whole."""

    outcomes: tuple[Outcome, ...]
    notes: tuple[str, ...]
    seconds: float

    @property
    def failed(self) -> tuple[Outcome, ...]:
        """The outcomes that are errors."""
        return tuple(outcome for outcome in self.outcomes if outcome.findings is None)

    def text(self) -> str:
        """Return the totals in a sentence or two."""
        job = self.outcomes[0].job
        done = [outcome.findings for outcome in self.outcomes if outcome.findings is not None]
        resumed = sum(outcome.resumed for outcome in self.outcomes)
        unproved = sum(findings.status != "optimal" for findings in done)
        parts = [
            f"{len(done)} of {_count(len(self.outcomes), 'input')} done in {self.seconds:.1f} s"
        ]
        parts += [f"{resumed} from an earlier run"] * bool(resumed)
        parts += [f"{len(self.failed)} failed"] * bool(self.failed)
        if not done:
            return ", ".join(parts) + "."
        found = _count(sum(findings.count for findings in done), KINDS[job.kind].found)
        proof = f"{unproved} not proved optimal" if unproved else "all proved optimal"
        if (frames := sum(findings.frames for findings in done)) > len(done):
            found += f" in {frames:,} frames"
        doubted = [
            Path(each.job.name)
            for each in self.outcomes
            if each.findings and each.findings.warnings
        ]
        warning = f"Do not trust {_count(len(doubted), 'result')}: {some_names(doubted)}. "
        totals = f"{', '.join(parts)}: {found}, {proof}. The results are in {job.directory}"
        return warning * bool(doubted) + totals


def outcome_line(outcome: Outcome) -> str:
    """Return a line such as ``pos1: 214 cells, proved optimal``, or the error."""
    job, findings = outcome.job, outcome.findings
    if findings is None:
        return outcome.error or ""
    line = f"{job.name}: {_count(findings.count, KINDS[job.kind].found)}"
    line += f" in {findings.frames} frames" if findings.frames != 1 else ""
    line += f", as {_count(findings.tracks, 'track')}" if findings.tracks else ""
    if findings.status == "optimal":
        line += ", proved optimal"
    else:
        gap = "unknown" if findings.gap is None else f"{100 * findings.gap:.3g}%"
        line += f", gap {gap} ({findings.status.replace('_', ' ')})"
    line += f" (model: {findings.model})" if findings.model and findings.count else ""
    return line + (" (done earlier)" if outcome.resumed else "")


def write_tables(summary: BatchSummary) -> None:
    """Write the summary, and the rows of every input's table with its name in front."""
    job = summary.outcomes[0].job
    kind = KINDS[job.kind]
    _write_csv(job.directory / BATCH_SUMMARY, _summary_rows(summary))
    if kind.table is not None:
        names = [outcome.job.name for outcome in summary.outcomes if outcome.findings]
        tables = {name: job.directory / (name + kind.outputs[kind.table]) for name in names}
        _write_csv(job.directory / COMBINED_TABLES[job.kind], _combined_rows(tables))


def _summary_rows(summary: BatchSummary) -> Iterator[list[object]]:
    found = KINDS[summary.outcomes[0].job.kind].found + "s"
    yield ["name", "input", "status", "gap", "frames", found, "message"]
    for outcome in summary.outcomes:
        start, gist = [as_text(outcome.job.name), as_text(str(outcome.job.path))], outcome.findings
        if gist is None:
            yield [*start, "failed", "", "", "", as_text(outcome.error or "")]
        else:
            notes = as_text(" ".join(gist.notes))
            yield [*start, gist.status, gist.gap, gist.frames, gist.count, notes]


def _combined_rows(tables: dict[str, Path]) -> Iterator[list[str]]:
    """Copy rows as text, one at a time; inputs may differ in their columns."""
    columns: dict[str, None] = {}
    for path in tables.values():
        with path.open(encoding="utf-8-sig", newline="") as file:
            columns |= dict.fromkeys(next(csv.reader(file), ()))
    yield ["name", *columns]
    for name, path in tables.items():
        with path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                yield [as_text(name), *(row.get(column, "") for column in columns)]


def _write_csv(target: Path, rows: Iterable[Iterable[object]]) -> None:
    with atomic_files() as staging:
        path = staging.path_for(target)
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        # A run with nothing to do changes nothing, and sets off no rebuild downstream.
        if target.exists() and filecmp.cmp(path, target, shallow=False):
            staging.files.pop(target).unlink()


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
