"""Install napari-cgseg into .venv, then run all tests, under Xvfb where there is no display.

Arguments are passed on to pytest.
"""

import sys

from bootstrap import ROOT, project_python, run, window_prefix

if __name__ == "__main__":
    python = project_python("dev")
    run(*window_prefix(), python, "-m", "pytest", *sys.argv[1:], cwd=ROOT)
