"""The README and the docs: their `sh` and `python` blocks run, and their links lead somewhere.

A `bash` block needs a cluster, an installation or a long time, and is not run. A `text` block that
follows a block is its output. Lines may be wrapped there, and `...` stands for what is left out.
"""

import html
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
from running import MPI_AS_ROOT, locate
from support import DATA, ROOT

import cholbasis
from benchmarks.studies import STUDIES, load
from cholbasis.cli import cli

PAGES = [ROOT / "README.md", DATA / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?ms)^```(sh|python)\n(.*?)^```$(?:\n\n?```text\n(.*?)^```$)?")


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_the_examples_run(page):
    Path("data").symlink_to(DATA)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | MPI_AS_ROOT | {"PATH": path}
    for language, code, shown in BLOCK.findall(page.read_text()):
        for program in re.findall(r"(?m)^(psi4|nwchem) ", code):
            locate(program)
        if shown and ".nw" in code:  # The figures are those of NWChem's own copy of the basis.
            locate("nwchem")
        command = ["bash", "-e"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*command, "-c", code], env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, code + done.stderr
        printed = " ".join((done.stderr + done.stdout).split())
        pieces = (" ".join(piece.split()) for piece in re.split(r"(?m)^\.\.\.$", shown))
        if shown:
            assert re.fullmatch(" ?.*".join(map(re.escape, pieces)), printed), (
                done.stderr + done.stdout
            )


def benchmarks(*words):
    command = [sys.executable, "-m", "benchmarks", *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def having(verb):
    return [name for name, study in STUDIES.items() if verb in study.verbs]


@pytest.mark.slow
def test_the_tables_are_those_of_the_recorded_runs():
    done = benchmarks("table", *having("table"))
    assert done.returncode == 0, done.stderr
    text = "".join(page.read_text() for page in PAGES)
    assert [table for table in done.stdout.strip().split("\n\n") if table not in text] == []


@pytest.mark.slow
def test_each_study_can_be_started_and_prints_its_full_table():
    assert all(callable(load(study.run)) for study in STUDIES.values())
    done = benchmarks("full", *having("full"))
    assert done.stdout.count("\n| --- |") >= len(having("full")), done.stderr
    assert done.returncode == 0, done.stderr


def test_the_manual_uses_every_study_and_only_commands_that_exist():
    text = "".join(page.read_text() for page in PAGES)
    commands = re.findall(r"python -m benchmarks (table|full|plot|run) ([a-z-]+)", text)
    assert {study for _, study in commands} == set(STUDIES)
    assert [(verb, study) for verb, study in commands if verb not in STUDIES[study].verbs] == []


def test_each_measured_table_has_its_command():
    for page in ROOT.glob("docs/measurements/*.md"):
        for section in re.split(r"(?m)^(?=## )", page.read_text()):
            if "\n|" in section:
                assert re.search("python -m benchmarks|make test", section), section


def test_each_record_belongs_to_a_study():
    stored = {path.stem for path in DATA.glob("results/*")}
    assert stored == {name for study in STUDIES.values() for name in study.records}


@pytest.mark.parametrize(
    ("words", "message"),
    [("table nothing", "No study"), ("table speed", "It has: run"), ("run floors", "PROGRAM")],
)
def test_a_wrong_command_for_the_benchmarks_gets_a_way_out(words, message):
    done = benchmarks(*words.split())
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]


@pytest.mark.slow
def test_the_site_has_its_references_and_formulas_and_needs_no_network():
    site = Path("site").resolve()
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = {str(path.relative_to(site)): path.read_text() for path in site.rglob("*.html")}

    terms = " ".join(re.findall(r"<dt>(.*?)</dt>", pages["commands.html"]))
    parameters = [own for command in cli.commands.values() for own in command.params]
    options = [own for own in parameters if isinstance(own, click.Option) and not own.hidden]
    assert [name for option in options for name in option.opts if name not in terms] == []

    listed = re.findall(r"<b><code>(\w+)</code></b>", pages["python.html"])
    assert set(inspect.signature(cholbasis.prune).parameters) <= set(listed)
    words = html.unescape(re.sub(r"<[^>]*>", "", pages["python.html"]))
    assert re.findall(r"\b_[A-Z]\w+", words) == []

    assert "<math" in pages["method.html"]
    assert [name for name, text in pages.items() if "arithmatex" in text] == []
    fetched = r'<(?:script|img|link)[^>]*(?:src|href)="(?:https?:)?//'
    assert [name for name, text in pages.items() if re.search(fetched, text)] == []
