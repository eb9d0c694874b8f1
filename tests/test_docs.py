"""The manual's examples run, its links lead somewhere, and its generated page is current.

Each page runs in an empty folder, in order: `python` blocks, and the `planner` lines of `sh` blocks. A block with
`title="NAME"` is written to that file. A line that ends in `# exits N` must give that status.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from planner.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?[^\n]*\n(.*?)^```$', re.M | re.S)


def run_line(line, monkeypatch):
    words = shlex.split(line, comments=True)
    if words[:1] == ["cd"] and Path(words[1]).is_dir():
        monkeypatch.chdir(words[1])
    elif words[:1] == ["planner"]:
        with pytest.raises(SystemExit) as stop:
            main(words[1:])
        expected = re.search(r"# exits (\d+)", line)
        assert (stop.value.code or 0) == (int(expected[1]) if expected else 0), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_model_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python docs/make_reference.py"
