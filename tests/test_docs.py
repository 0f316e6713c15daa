"""Every example in the README and the docs runs, page by page, in a folder of its own.

A `python` block is run, or saved if it has a `title=FILE`, as is a block of any other kind with one. In a
`console` block each `$` line is run, and the lines under it are what it prints, with `...` for any text.
"""

import doctest
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import survival

from linklab.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    found = re.findall(r"^```(\S*)(?: title=(\S+))?\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    return [(kind, title, text) for kind, title, text in found if title or kind in ("python", "console")]


def anchors(page):
    """As GitHub names them: a heading that repeats gets a number."""
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{name}-{n}" if (n := names[:i].count(name)) else name for i, name in enumerate(names)}


def in_a_shell(command):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8", env=environment)
    return done.returncode, done.stdout, done.stderr


@pytest.fixture
def here(capsys, monkeypatch):
    """Run a command in this process, which saves the second that a new one takes to import."""

    def here(command):
        monkeypatch.setattr(sys, "argv", shlex.split(command, comments=True))
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return here


def run_console(text, run):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        status, printed, errors = (run if command.startswith("linklab ") else in_a_shell)(command)
        assert status == int("# exits with 1" in command), errors
        if shown.strip():
            assert doctest.OutputChecker().check_output(
                shown.strip(), printed.strip(), doctest.ELLIPSIS | doctest.DONT_ACCEPT_BLANKLINE
            ), printed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, here):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    names = {"__name__": "__main__"}
    for kind, title, text in blocks(page):
        if title:
            Path(title).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        else:
            run_console(text, in_a_shell if page.name == "README.md" else here)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


def survival_failures():
    """The protocol, the column and the broken invariant of each failure in the survival table."""
    page = (ROOT / "docs/checking.md").read_text("utf-8").replace("`", "")
    header, _, *rows = re.search(r"^\| \| alpha.*?\n\n", page, re.S | re.M)[0].strip().splitlines()
    columns = header.strip("| ").split(" | ")
    invariants = {word: invariant for invariant, word in survival.WORDS.items()}
    for protocol, *cells in (row.strip("| ").split(" | ") for row in rows):
        for column, cell in zip(columns, cells, strict=True):
            if not cell.startswith("**holds**"):
                yield protocol, column, invariants[cell.partition(",")[0]]


def test_each_failure_of_the_survival_table_has_a_command_that_shows_it(here):
    """The commands are stored, since finding them again takes most of a minute."""
    stored = (ROOT / "tests/survival.txt").read_text("utf-8")
    commands = re.findall(r"^linklab run (\S+) (.*)  # (.*), breaks (\S+)$", stored, re.M)
    shown = [(protocol, column, invariant) for protocol, _, column, invariant in commands]
    assert shown == list(survival_failures()) != []
    for protocol, words, _, invariant in commands:
        _, printed, _ = here(f"linklab check {protocol} {words} --json")
        assert json.loads(printed)["broken"] == {invariant: 1}, (protocol, words)
