"""The examples of the README and the docs run as printed, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PYTHON_BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
ANY_CODE = re.compile(r"^ *```.*?^ *```|`[^`\n]*`", re.MULTILINE | re.DOTALL)


def name(page):
    return page.relative_to(ROOT).as_posix()


def script(page):
    """A page's Python blocks, each on its own line numbers so that tracebacks match the page."""
    text, code = page.read_text(encoding="utf-8"), ""
    for block in PYTHON_BLOCK.finditer(text):
        code += "\n" * (text.count("\n", 0, block.start(1)) - code.count("\n")) + dedent(block[1])
    return code


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=name)
def test_the_examples_run_in_an_empty_folder(page, tmp_path):
    (file := tmp_path / "page.py").write_text(script(page), encoding="utf-8")
    (folder := tmp_path / "empty").mkdir()
    command = [sys.executable, "-X", "utf8", file]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    prose = ANY_CODE.sub("", page.read_text(encoding="utf-8"))
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("folder", ["docs", "docs/benchmarks"])
def test_every_page_is_in_its_index(folder):
    index = ROOT / ("README.md" if folder == "docs" else f"{folder}/README.md")
    text = index.read_text(encoding="utf-8")
    pages = [
        page.relative_to(index.parent) for page in (ROOT / folder).glob("*.md") if page != index
    ]
    assert [page for page in pages if f"({page.as_posix()})" not in text] == []
