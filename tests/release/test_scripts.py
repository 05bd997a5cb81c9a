"""The README's two commands choose the right steps for the machine that they find."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import tifffile
from PIL import Image

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A bare Debian with no display, on which commands are noted instead of run."""
    monkeypatch.syspath_prepend(SCRIPTS)
    import bootstrap

    machine = SimpleNamespace(commands=[], tools={"apt-get"}, user=0, bootstrap=bootstrap)

    def run(command, **options):
        machine.commands.append(" ".join(map(str, command)))
        if "xvfb" in command:
            machine.tools.add("xvfb-run")
        if "venv" in command:
            for python in ("bin/python", "Scripts/python.exe"):
                (tmp_path / ".venv" / python).parent.mkdir(parents=True)
                (tmp_path / ".venv" / python).touch()
        return SimpleNamespace(returncode=0, stdout="")

    (tmp_path / "pyproject.toml").write_text("first")
    system = SimpleNamespace(environ={}, name="posix", geteuid=lambda: machine.user)
    python = SimpleNamespace(**{**vars(sys), "platform": "linux"})
    libraries = SimpleNamespace(util=SimpleNamespace(find_library=lambda name: None))
    monkeypatch.setattr(bootstrap, "ROOT", tmp_path)
    monkeypatch.setattr(bootstrap, "os", system)
    monkeypatch.setattr(bootstrap, "sys", python)
    monkeypatch.setattr(bootstrap, "ctypes", libraries)
    monkeypatch.setattr(bootstrap, "subprocess", SimpleNamespace(run=run))
    monkeypatch.setattr(bootstrap, "shutil", SimpleNamespace(which=machine.tools.__contains__))
    return machine


def run_script(name):
    runpy.run_path(str(SCRIPTS / name), run_name="__main__")


def test_as_root_the_tests_get_their_virtual_display(machine):
    run_script("run_tests.py")
    *_, install, tests = machine.commands
    assert install.startswith("apt-get install") and "xvfb" in install and "libegl1" in install
    assert tests.startswith("xvfb-run") and "-m pytest" in tests


def test_other_users_are_told_what_to_install(machine, capsys):
    machine.user = 1000
    with pytest.raises(SystemExit, match="no display"):
        run_script("run_tests.py")
    assert "sudo apt-get install" in capsys.readouterr().out
    assert not any("apt-get" in command for command in machine.commands)


@pytest.mark.parametrize(("platform", "name"), [("darwin", "posix"), ("win32", "nt")])
def test_desktop_systems_need_no_system_packages(machine, platform, name):
    machine.bootstrap.sys.platform, machine.bootstrap.os.name = platform, name
    run_script("run_demo.py")
    assert "launch(run=True)" in machine.commands[-1]
    assert ("python.exe" in machine.commands[-1]) == (name == "nt")
    assert not any("apt-get" in command for command in machine.commands)


def test_the_install_is_repeated_only_when_the_dependencies_change(machine, tmp_path):
    counts = []
    for content in ("first", "first", "second"):
        (tmp_path / "pyproject.toml").write_text(content)
        run_script("run_demo.py")
        counts.append(sum("pip install" in command for command in machine.commands))
    assert counts == [1, 1, 2]
    assert "solve_sample.py" in machine.commands[-1]


def test_an_old_python_is_named(machine):
    machine.bootstrap.sys.version_info = (3, 9)
    with pytest.raises(SystemExit, match=r"needs Python 3\.11"):
        run_script("run_demo.py")


def test_without_a_display_the_demo_writes_labels_and_a_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["solve_sample.py", str(tmp_path)])
    run_script("solve_sample.py")
    labels = tifffile.imread(tmp_path / "colony_labels.tif")
    with Image.open(tmp_path / "colony_overlay.png") as picture:
        assert picture.size == labels.shape[::-1]
    assert f"{labels.max()} cells, proved optimal" in capsys.readouterr().out
