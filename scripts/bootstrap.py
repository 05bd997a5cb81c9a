"""Set-up shared by the scripts that start from a bare Python: standard library only."""

import ctypes.util
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)

# Debian's packages for what Qt and napari load, each with a library that shows its presence.
WINDOW_LIBRARIES = {
    "libdbus-1-3": "dbus-1",
    "libegl1": "EGL",
    "libfontconfig1": "fontconfig",
    "libgl1": "GL",
    "libglib2.0-0": "glib-2.0",
    "libxcb-cursor0": "xcb-cursor",
    "libxcb-icccm4": "xcb-icccm",
    "libxcb-image0": "xcb-image",
    "libxcb-keysyms1": "xcb-keysyms",
    "libxcb-randr0": "xcb-randr",
    "libxcb-render-util0": "xcb-render-util",
    "libxcb-shape0": "xcb-shape",
    "libxcb-xinerama0": "xcb-xinerama",
    "libxkbcommon-x11-0": "xkbcommon-x11",
}
VIRTUAL_DISPLAY = ["xvfb", "xauth", "libgl1-mesa-dri", "libglx-mesa0", "fonts-dejavu-core"]


def has_display():
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def run(*command, **options):
    """Run a command, and end this script with its status if it fails."""
    status = subprocess.run([str(part) for part in command], check=False, **options).returncode
    if status:
        sys.exit(status)


def create_environment(folder):
    """Make a virtual environment unless it is there, and return its Python."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"napari-cgseg needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        # Debian ships this part of the standard library as a package of its own.
        if not importlib.util.find_spec("ensurepip") and not _install_system(["python3-venv"]):
            sys.exit(1)
        run(sys.executable, "-m", "venv", folder)
    return python


def project_python(extra):
    """The Python of .venv, with this checkout and one of its extras installed."""
    folder = ROOT / ".venv"
    python = create_environment(folder)
    # pip is told not to compile the many modules that are never used, so the rest must be cached.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    stamp = folder / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing napari-cgseg[{extra}] into {folder} (a few minutes, once)", flush=True)
        if subprocess.run([python, "-m", "pip", "--version"], capture_output=True).returncode:
            run(python, "-m", "ensurepip")
        install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary"]
        run(*install, "--disable-pip-version-check", "--editable", f".[{extra}]", cwd=ROOT)
        stamp.write_text(wanted)
    return python


def window_prefix():
    """See to what a window needs, and return the words that run a command on a display."""
    if sys.platform in ("win32", "darwin"):
        return []
    missing = [name for name, lib in WINDOW_LIBRARIES.items() if not ctypes.util.find_library(lib)]
    if not has_display():
        missing += [name for name in VIRTUAL_DISPLAY if _lacks(name)]
    if missing:
        _install_system(missing)
    if has_display():
        return []
    if not shutil.which("xvfb-run"):
        sys.exit("There is no display, and xvfb-run is not installed to stand in for one.")
    return ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1920x1080x24"]


def _lacks(package):
    if not shutil.which("dpkg-query"):
        return not shutil.which("xvfb-run")
    query = ["dpkg-query", "--show", "--showformat=${Status}", package]
    return "ok installed" not in subprocess.run(query, capture_output=True, text=True).stdout


def _install_system(packages):
    """Install Debian packages when root, otherwise name them. Returns whether they were."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        print(f"Please install your system's equivalents of Debian's {names}", flush=True)
        return False
    if os.geteuid() != 0:
        print(f"System packages are missing. Please run: sudo apt-get install {names}", flush=True)
        return False
    print(f"Installing system packages: {names}", flush=True)
    unattended = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    # One unreachable source fails the update, though the others may hold all that is needed.
    subprocess.run(["apt-get", "update", "-qq"], check=False)
    run("apt-get", "install", "-qq", "--yes", "--no-install-recommends", *packages, env=unattended)
    return True
