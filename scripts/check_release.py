"""Try the package as users will get it: python scripts/check_release.py [CHECK...].

The checks are wheel, git, pyside6 and floors; see docs/contributing.md. Needs git and uv.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from bootstrap import ROOT, create_environment, run, window_prefix


def install(folder, *arguments):
    python = create_environment(folder / "environment")
    run("uv", "pip", "install", "--quiet", "--python", python, *arguments)
    return python


def try_installed(python, folder):
    script = shutil.copy(ROOT / "scripts" / "try_installed.py", folder)
    run(*window_prefix(), python, script, cwd=folder)


def run_tests(python, *paths):
    run(*window_prefix(), python, "-m", "pytest", "-q", "-n2", *paths, cwd=ROOT)


def wheel(folder):
    run("uv", "build", "--quiet", "--out-dir", folder / "dist", ROOT)
    (built,) = (folder / "dist").glob("*.whl")
    try_installed(install(folder, f"{built}[all]"), folder)


def git(folder):
    try_installed(install(folder, f"napari-cgseg[all] @ git+{ROOT.as_uri()}"), folder)


def pyside6(folder):
    run_tests(install(folder, "--editable", f"{ROOT}[pyside6,test]"), "tests/gui")


def floors(folder):
    run_tests(install(folder, "--resolution=lowest-direct", "--editable", f"{ROOT}[all,test]"))


CHECKS = {check.__name__: check for check in (wheel, git, pyside6, floors)}

if __name__ == "__main__":
    names = sys.argv[1:] or list(CHECKS)
    if not set(names) <= set(CHECKS):
        sys.exit(f"The checks are {', '.join(CHECKS)}.")
    if not shutil.which("uv"):
        sys.exit("These checks need uv: pip install uv")
    for name in names:
        with tempfile.TemporaryDirectory() as temporary:
            CHECKS[name](Path(temporary))
        print(f"{name}: passed", flush=True)
