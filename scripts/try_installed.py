"""Use an installed napari-cgseg from an empty folder, offline; check_release.py runs this."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import napari
import tifffile
from npe2 import PluginManifest
from qtpy.QtWidgets import QApplication, QLabel, QPushButton

import napari_cgseg as cg

PLUGIN = "napari-cgseg"
PATIENCE_SECONDS = 300


def refuse_connections(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise OSError("the network is off")


def entries(menu):
    """The text of every entry of a menu and its submenus."""
    for action in menu.actions():
        yield action.text()
        if action.menu():
            yield from entries(action.menu())


def solve_in_napari(viewer, sample, widget_name, ending):
    viewer.open_sample(PLUGIN, sample)
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, widget_name)
    next(button for button in widget.findChildren(QPushButton) if button.text() == "Run").click()
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (said := [x.text() for x in widget.findChildren(QLabel) if ending in x.text()]):
        assert time.monotonic() < deadline, [x.text() for x in widget.findChildren(QLabel)]
        QApplication.processEvents()
        time.sleep(0.02)
    print(f"{sample}: {said[0]}")
    viewer.window.remove_dock_widget(dock)
    viewer.layers.clear()


def try_the_plugin():
    manifest = PluginManifest.from_distribution(PLUGIN)
    manifest.validate_imports()
    viewer = napari.Viewer()
    offered = " ".join([*entries(viewer.window.plugins_menu), *entries(viewer.window.file_menu)])
    for item in (*manifest.contributions.widgets, *manifest.contributions.sample_data):
        assert item.display_name in offered, item.display_name
    solve_in_napari(viewer, "colony", "Segment cells", "proved optimal")
    solve_in_napari(viewer, "crowd", "Group poses", "proved optimal")
    solve_in_napari(viewer, "fractional", "Segment cells", "gap")
    viewer.close()


def try_the_command():
    cgseg = shutil.which("cgseg", path=Path(sys.executable).parent)
    started = time.monotonic()
    subprocess.run([cgseg, "--help"], check=True, capture_output=True)
    print(f"cgseg --help: {time.monotonic() - started:.2f} s")
    tifffile.imwrite("colony.tif", cg.sample_colony()[0])
    cg.group_poses(cg.sample_crowd(frames=1)[1]).table.to_csv("crowd.csv", index=False)
    subprocess.run([cgseg, "segment", "colony.tif", "-o", "results"], check=True)
    subprocess.run([cgseg, "pose", "crowd.csv", "-o", "results"], check=True)
    assert Path("results/colony_labels.tif").exists() and Path("results/crowd_poses.csv").exists()


if __name__ == "__main__":
    assert "site-packages" in Path(cg.__file__).parts, f"{cg.__file__} is not an installed copy"
    sys.addaudithook(refuse_connections)
    try_the_plugin()
    try_the_command()
