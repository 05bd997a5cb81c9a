"""How quickly the widget answers on a frame of about 230 cells, in a real napari window.

Prints two Markdown tables: the time from a control change or a correction to the painted final
overlay, and the longest time for which the interface thread did not answer. Nothing compiled
earlier is used, so the first run includes compilation. Needs a display, such as Xvfb's.

With --edits, it times instead how soon a correction shows in a movie, or in a very large field.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

CELLS = 230
REPEATS = 8
MOVIE_SET = 4
FIELD_SIDE = 4096


class Window:
    """A viewer of an image, with a heartbeat that shows when its thread is held."""

    def __init__(self, image: np.ndarray) -> None:
        import napari
        from qtpy.QtCore import Qt, QTimer

        self.viewer = napari.Viewer()
        self.viewer.window.resize(1366, 768)
        self.viewer.add_image(image)
        self._beats: list[float] = []
        self._timer = QTimer(timerType=Qt.TimerType.PreciseTimer, interval=2)
        self._timer.timeout.connect(lambda: self._beats.append(time.perf_counter()))
        self._timer.start()
        self.do(lambda: None, rest=1.0)

    def do(
        self, action: Callable[[], Any], done: Callable[[], bool] = lambda: True, rest: float = 0.5
    ) -> float:
        """Act, wait until all is quiet, and return the longest gap between heartbeats."""
        from qtpy.QtCore import QEventLoop

        loop, quiet_since = QEventLoop(), time.perf_counter()

        def check() -> None:
            nonlocal quiet_since
            if not done():
                quiet_since = time.perf_counter()
            elif time.perf_counter() > quiet_since + rest:
                loop.quit()

        self._beats = [time.perf_counter()]
        action()
        self._beats.append(quiet_since := time.perf_counter())
        self._timer.timeout.connect(check)
        loop.exec()
        self._timer.timeout.disconnect(check)
        return float(np.diff(self._beats).max())


class Driver:
    """Times what a user does to the widget."""

    def __init__(self, window: Window) -> None:
        self.window, self.bench = window, None
        self.cpu, self._cpu_at_start = [0.0, 0.0], 0.0
        self._written = self._answered = self.first_seen = self._shown = 0.0

    def dock(self) -> None:
        from qtpy.QtWidgets import QApplication, QOpenGLWidget

        from napari_cgseg.gui.plugin.launch import dock

        self.bench = dock(self.window.viewer, "cells")
        session = self.bench.session
        session.sketched.connect(self._on_written, priority=1)
        session.drawn.connect(self._on_written)
        session.finished.connect(self._on_finished)
        self._canvases = [x for x in QApplication.allWidgets() if isinstance(x, QOpenGLWidget)]
        for canvas in self._canvases:
            canvas.frameSwapped.connect(self._on_painted)

    def time(self, action: Callable[[], Any]) -> tuple[float, float]:
        """Return the seconds until the proved answer is painted, and the longest hold.

        ``first_seen`` is then the seconds until any new labels were painted, and ``cpu`` has
        the processor time up to both moments, which other programs disturb less.
        """
        self._written = self._answered = self.first_seen = self._shown = 0.0
        started, self._cpu_at_start = time.perf_counter(), time.process_time()
        hold = self.window.do(action, lambda: self.bench.session.mailbox.idle)
        if not self._shown:
            raise SystemExit(f"No proved answer was painted: {self.bench.session.status.text}")
        self.first_seen -= started
        return self._shown - started, hold

    def set(self, name: str, value: float) -> Callable[[], None]:
        return lambda: setattr(self.bench.tune.numbers[name].box, "value", value)

    def click(self, tool: str, *points: np.ndarray) -> Callable[[], None]:
        def action() -> None:
            for point in points:
                self.bench.controller.mouse.clicked.emit(tool, tuple(point))

        return action

    def draw(self, tool: str, line: np.ndarray) -> Callable[[], None]:
        """The release of the mouse button at the end of a line."""
        return partial(self.bench.controller.mouse.dragged.emit, tool, line, True)

    def _on_written(self) -> None:
        self._written = time.perf_counter()

    def _on_finished(self) -> None:
        if self.bench.session.status.tone == "good":
            self._answered = time.perf_counter()
            for canvas in self._canvases:
                canvas.update()

    def _on_painted(self) -> None:
        if self._written and not self.first_seen:
            self.first_seen = time.perf_counter()
            self.cpu[0] = time.process_time() - self._cpu_at_start
        if self._answered and not self._shown:
            self._shown = time.perf_counter()
            self.cpu[1] = time.process_time() - self._cpu_at_start


def changes(driver: Driver) -> dict[str, list[Callable[[], None]]]:
    """What is timed: small steps of each control, and corrections of typical cells."""
    overlay = driver.bench.session.overlay
    settings, steps = overlay.view.settings, np.arange(1, REPEATS + 1)
    groups = sorted(overlay.groups, key=len)[CELLS // 3 : 2 * CELLS // 3]
    middles = np.array([overlay.view.centres[group].mean(axis=0) for group in groups])
    distances = np.linalg.norm(middles[:, None] - middles, axis=2)
    np.fill_diagonal(distances, np.inf)
    first, second = np.unravel_index(distances.argmin(), distances.shape)
    others = np.delete(middles, [first, second], axis=0)
    across, undo = np.array([0.0, settings.diameter / 2]), driver.bench.history.undo.click
    return {
        "Γ offset": [driver.set("offset", settings.offset + step) for step in steps],
        "m_R": [driver.set("max_radius", settings.max_radius * (1 + s / 50)) for s in steps],
        "m_V": [driver.set("max_area", settings.max_area * (1 - s / 50)) for s in steps],
        "φ offset": [driver.set("phi_offset", step / 20) for step in steps],
        "Triples": [driver.bench.tune.switches["triples"].native.click] * REPEATS,
        "Merge, and its undo": [driver.click("merge", middles[first], middles[second]), undo] * 4,
        "Split": [driver.click("split", at - across, at + across) for at in others[:REPEATS]],
        "No cell": [driver.click("background", at) for at in others[-REPEATS:]],
    }


def time_edits(image: np.ndarray, repeats: int) -> None:
    """Correct cells of the middle frame, with the Correct tab and its review list open."""
    from napari_cgseg.gui.model.movie_drawings import middles

    driver = Driver(window := Window(image))
    window.do(driver.dock)
    bench, is_movie = driver.bench, image.ndim == 3
    bench.tabs.setCurrentIndex(1)
    driver.time((bench.run_panel.all_frames if is_movie else bench.run_panel.run).click)
    print(f"{bench.session.status.text}; a frame is {image.shape[-1]} × {image.shape[-2]} px.\n")
    overlay, frame = bench.session.overlay, [bench.session.frame] * is_movie
    sizes = np.bincount(overlay.result.owners.values, overlay.result.owners.lengths)[1:]
    typical = middles(overlay.result)[np.argsort(sizes)[len(sizes) // 2 :][: 7 * repeats]]
    places = iter(np.array([*frame, *at]) for at in typical)
    radius, turn = overlay.view.size / 2, np.linspace(0, 2 * np.pi, 24)
    across = np.array([*np.zeros_like(frame), 0, radius])
    ring = 0.8 * radius * np.column_stack([0 * turn] * is_movie + [np.sin(turn), np.cos(turn)])
    empty = np.argwhere(overlay.result.labels.array() == 0)
    bare = iter(empty[np.linspace(0, len(empty), repeats + 2, dtype=int)[1:-1]])
    edits = {
        "Is a cell": lambda at: driver.click("cell", np.array([*frame, *next(bare)])),
        "No cell": lambda at: driver.click("background", at),
        "Split": lambda at: driver.draw("split", np.linspace(at - across, at + across, 12)),
        "Outline": lambda at: driver.draw("outline", at + ring),
        **({"Not same": lambda at: driver.click("different", at)} if is_movie else {}),
        "Undo": lambda at: bench.history.undo.click,
    }
    print("| Edit | Shows in its frame | Worst | CPU | Solved | Worst | CPU |")
    print("|---" * 7 + "|")
    for name, edit in edits.items():
        times = [
            (driver.time(edit(next(places)))[0], driver.first_seen, *driver.cpu)
            for _ in range(repeats)
        ]
        solved, seen, seen_cpu, solved_cpu = np.transpose(times)
        figures = (
            f"{each:.2f} s"
            for wall, cpu in ((seen, seen_cpu), (solved, solved_cpu))
            for each in (np.median(wall), wall.max(), np.median(cpu))
        )
        print(f"| {name} | {' | '.join(figures)} |", flush=True)


def napari_alone(image: np.ndarray) -> None:
    """The holds of napari itself for the same things, with no plugin."""
    import pandas  # noqa: F401  (the plugin imports it in the background)
    from magicgui.widgets import Label

    window, labels = Window(image), np.zeros(image.shape, np.uint16)
    viewer = window.viewer
    print(window.do(lambda: viewer.window.add_dock_widget(Label())))
    print(window.do(lambda: viewer.add_labels(labels)))
    print(window.do(lambda: setattr(viewer.layers[-1], "data", labels + 1)))
    print(window.do(lambda: viewer.add_vectors(np.ones((1, 2, 2)))))


def measure(image: np.ndarray, alone: list[float]) -> None:
    window = Window(image)
    driver = Driver(window)
    opening = window.do(driver.dock, rest=0)
    bench = driver.bench
    compiling = window.do(lambda: None, lambda: bench.session.mailbox.idle)
    _, first = driver.time(bench.run_panel.run.click)
    print(f"{bench.session.status.text}; the frame is {image.shape[1]} × {image.shape[0]} px.\n")
    guides = window.do(bench.limits.shown.click)

    print("| Change | Median | Worst | Longest hold |\n|---|---|---|---|")
    worst_hold = 0.0
    for name, actions in changes(driver).items():
        seconds, holds = np.transpose([driver.time(action) for action in actions])
        worst_hold = max(worst_hold, holds.max())
        print(
            f"| {name} | {np.median(seconds):.2f} s | {seconds.max():.2f} s | {holds.max():.2f} s |"
        )

    print("\n| While | Longest hold | napari alone, doing the same |\n|---|---|---|")
    for name, hold, baseline in (
        ("Opening the widget, its imports included", opening, f"{alone[0]:.2f} s (an empty dock)"),
        ("Importing libraries and compiling the solver", compiling, ""),
        ("The first run", first, f"{alone[1]:.2f} s (adding a Labels layer)"),
        ("First drawing m_R and m_V", guides, f"{alone[3]:.2f} s (adding a Vectors layer)"),
        ("Tuning and correcting", worst_hold, f"{alone[2]:.2f} s (showing new labels)"),
    ):
        print(f"| {name} | {hold:.2f} s | {baseline} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data folder")
    parser.add_argument("--step", choices=["alone", "measure"], help=argparse.SUPPRESS)
    parser.add_argument("--alone", type=float, nargs=4, help=argparse.SUPPRESS)
    parser.add_argument("--keep-cache", action="store_true", help="leave out compilation")
    parser.add_argument("--edits", choices=["movie", "field"], help="time corrections in this")
    arguments = parser.parse_args()
    if arguments.step:
        image = np.load(arguments.data)
        napari_alone(image) if arguments.step == "alone" else measure(image, arguments.alone)
        return

    from cells_data import YIT_SETS, yit_frames
    from skimage.io import imread

    if arguments.edits == "movie":
        frames = yit_frames(arguments.data, MOVIE_SET)
        time_edits(np.array([imread(file) for file, _ in frames]), 4)
        return
    if arguments.edits == "field":
        from files_measuring import simulated_field

        field = simulated_field(1024)
        time_edits(np.pad(field, (0, FIELD_SIDE - len(field)), "symmetric"), 2)
        return
    frames = (frame for number in YIT_SETS for frame in yit_frames(arguments.data, number))
    file, _ = min(frames, key=lambda frame: abs(len(frame[1]) - CELLS))
    # Each part has a process of its own, in which nothing has been imported or compiled yet.
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "frame.npy", imread(file))
        command = [sys.executable, __file__, str(path), "--step"]
        alone = subprocess.run([*command, "alone"], check=True, stdout=subprocess.PIPE, text=True)
        cache = {} if arguments.keep_cache else {"NUMBA_CACHE_DIR": folder}
        command += ["measure", "--alone", *alone.stdout.split()]
        subprocess.run(command, check=True, env=os.environ | cache)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as autosaves:
        os.environ["CGSEG_AUTOSAVE"] = autosaves
        main()
