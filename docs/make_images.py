"""Make the pictures in docs/images from the simulated samples. Needs a display, such as Xvfb's."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtWidgets import QApplication

from napari_cgseg.gui.layers.camera import camera_of
from napari_cgseg.gui.plugin.launch import dock
from napari_cgseg.gui.widgets.base import BaseWidget

FOLDER = Path(__file__).parent / "images"
WINDOW = (1280, 720)
_TABS = {"Correct": 1, "Lineage": 2, "See why": 3}


def wait(bench: BaseWidget, done: Callable[[], bool] | None = None) -> None:
    """Until the work is done, and then a moment more for the plots."""
    rest_until = time.monotonic() + 1
    while time.monotonic() < rest_until:
        QApplication.processEvents()
        time.sleep(0.01)
        if not (done() if done else bench.session.mailbox.idle):
            rest_until = time.monotonic() + 1


def grab(viewer: napari.Viewer) -> Image.Image:
    return Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")


def save(picture: Image.Image, name: str) -> None:
    picture.quantize(200, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE).save(
        FOLDER / name, optimize=True
    )


def open_sample(viewer: napari.Viewer, key: str, kind: str) -> BaseWidget:
    for bench in QApplication.allWidgets():
        if isinstance(bench, BaseWidget) and bench.parent() is not None:
            viewer.window.remove_dock_widget(bench)
    viewer.layers.clear()
    bench = dock(viewer, kind)
    viewer.open_sample("napari-cgseg", key)
    wait(bench)
    viewer.reset_view()
    return bench


def live_solve(viewer: napari.Viewer, bench: BaseWidget) -> None:
    """The bare image, each iteration of a run, and then a drag of the Γ offset."""
    session, frames = bench.session, [grab(viewer)]
    while session.overlay is None or session.running:
        before = session.overlay
        session.step()
        wait(bench, lambda before=before: session.overlay is not before)
        frames.append(grab(viewer))
    wait(bench)
    frames[-1], durations = grab(viewer), [900, *[600] * (len(frames) - 2), 1800]
    slider = bench.tune.numbers["offset"].slider
    for share in (0.25, 0.45, 0.25):
        slider.value = round(share * slider.max)
        wait(bench)
        frames.append(grab(viewer))
        durations.append(600)
    bench.tune.reset.click()
    wait(bench)
    left = WINDOW[0] // 4  # napari's own panels are left out
    frames = [frame.crop((left, 22, frame.width, frame.height - 26)) for frame in frames]
    palette = frames[-4].quantize(160, Image.Quantize.MAXCOVERAGE, 3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        FOLDER / "live-solve.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )


def movie(viewer: napari.Viewer) -> None:
    live_solve(viewer, open_sample(viewer, "colony", "cells"))
    bench = open_sample(viewer, "movie", "cells")
    viewer.dims.set_point(0, 24)
    bench.run_panel.run.click()
    wait(bench)
    save(grab(viewer), "first-run.png")

    bench.run_panel.all_frames.click()
    bench.run_panel.ids.click()
    bench.tabs.setCurrentIndex(_TABS["Correct"])
    wait(bench)
    bench.review.next.click()
    camera_of(viewer).zoom /= 1.5
    wait(bench)
    save(grab(viewer), "correcting.png")

    bench.tabs.setCurrentIndex(_TABS["Lineage"])
    viewer.dims.set_point(0, 24)
    viewer.reset_view()
    wait(bench)
    bench.selection.choose(int(bench.lineage.tracks.query("parent > 0")["id"].iloc[0]))
    wait(bench)
    save(grab(viewer), "lineage.png")


def fractional(viewer: napari.Viewer) -> None:
    bench = open_sample(viewer, "fractional", "cells")
    bench.run_panel.run.click()
    bench.tabs.setCurrentIndex(_TABS["See why"])
    bench.explain.boxes["fractional"].click()
    wait(bench)
    bench.spots.spots.setCurrentRow(0)
    bench.spots.columns.setCurrentItem(bench.spots.columns.topLevelItem(0))
    viewer.reset_view()
    wait(bench)
    save(grab(viewer), "fractional.png")


def poses(viewer: napari.Viewer) -> None:
    viewer.theme = "light"
    bench = open_sample(viewer, "crowd", "poses")
    bench.run_panel.run.click()
    wait(bench)
    save(grab(viewer), "poses.png")
    viewer.theme = "dark"


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    viewer = napari.Viewer()
    viewer.theme = "dark"
    viewer.window.resize(*WINDOW)
    for make in (movie, fractional, poses):
        make(viewer)
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as autosaves:
        os.environ["CGSEG_AUTOSAVE"] = autosaves
        main()
