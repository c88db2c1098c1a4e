"""A batch destroys nothing, and leaves nothing outdated under a live name."""

import hashlib
import json
import os
import random
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import pytest
from support import COMMAND, WATER, refused, run, write, xyz

from cholbasis.batch.digests import settings_digest
from cholbasis.batch.work import Work
from cholbasis.cholesky.runtime import Runtime
from cholbasis.cli import cli
from cholbasis.model.settings import Settings
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.reading.files import Reading
from cholbasis.workflow.writing.target import OutputOptions

KILLED = 77
SOURCES = ("a/t.xyz", "b/t.xyz", "u.xyz")
CHOICES = (
    ["--basis", "sto-3g"],
    ["--basis", "3-21g", "--report"],
    ["--basis", "3-21g", "--job", "hf"],
    ["--basis", "3-21g", "--job", "hf", "--charge", "-1", "--each-state"],
    ["--basis", "sto-3g", "--format", "nwchem"],
)


def hydrogen(length):
    return xyz([("H", (0, 0, 0)), ("H", (0, 0, length))])


def rows(folder="out"):
    return [json.loads(line) for line in Path(folder, "manifest.jsonl").read_text().splitlines()]


def live(folder="out"):
    """The files that a user's script would take for outputs."""
    hidden = (".stale", ".saved", ".jsonl", ".part", ".lock", ".names")
    paths = Path(folder).iterdir()
    return {p.name: p.read_bytes() for p in paths if p.suffix.rstrip("0123456789") not in hidden}


def batch(arguments, steps=None):
    """Run a batch in a child. It is killed, with no cleaning up, after so many steps on disk."""
    child = os.fork()
    if child:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    def counted(step):
        def run_or_die(*values):
            nonlocal steps
            step(*values)
            if (steps := steps - 1) <= 0:
                os._exit(KILLED)

        return run_or_die

    try:
        for name in ("replace", "rename", "fsync") if steps else ():
            setattr(os, name, counted(getattr(os, name)))
        os._exit(cli.main(["batch", *arguments, "--quiet"], standalone_mode=False) or 0)
    finally:
        os._exit(99)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_folder_stays_sound_under_random_runs_edits_options_and_kills(seed):
    rng, users_texts, foreign = random.Random(seed), set(), set()
    for source in SOURCES:
        write(source, hydrogen(0.7))
    for options in CHOICES:  # The children then have nothing to import.
        cli.main(["batch", "u.xyz", *options, "-q", "--out-dir", "warm"], standalone_mode=False)
    os.mkdir("out")
    for step in range(50):
        action, source = (
            rng.choice(["run", "run", "kill", "kill", "edit", "input"]),
            rng.choice(SOURCES),
        )
        arguments = [source, *rng.choice(CHOICES), "--out-dir", "out"]
        if action == "input":
            lengths = rng.choices([0.7, 0.8, 0.0], [4, 4, 1], k=rng.randint(1, 3))
            write(source, "".join(map(hydrogen, lengths)))  # Two atoms at one place are an error.
        elif action == "edit":
            name = rng.choice([*sorted(live()), "t.gbs", "u.gjf", "u.f000002.gbs"])
            text = live().get(name, b"") + f"! my line {step}\n".encode()
            users_texts -= {live().get(name)}
            users_texts.add(text)
            foreign.add(text)
            write(f"out/{name}", text)
        elif action == "kill":
            assert batch(arguments, rng.randint(1, 8)) in (0, 3, KILLED)
        else:
            assert batch(arguments) in (0, 3)
            assert_is_current(source, arguments, foreign, step)
        assert users_texts <= {path.read_bytes() for path in Path("out").iterdir()}


def assert_is_current(source, arguments, foreign, step):
    """A source's outputs are those of a fresh folder, and every other live file is vouched for."""
    batch([*arguments[:-1], f"fresh{step}"])
    files = live()
    ours = [name for row in rows() if row["source"] == f"../{source}" for name in row["sha256"]]
    assert sorted(files[name] for name in ours) == sorted(live(f"fresh{step}").values())
    vouched = [pair for row in rows() for pair in row["sha256"].items()]
    assert len(dict(vouched)) == len(vouched)
    for name, data in files.items():
        assert data in foreign or (name, hashlib.sha256(data).hexdigest()) in vouched, name


def test_a_file_of_the_users_is_kept_and_the_run_says_where():
    write("b/w.xyz", WATER)
    write("b/w.gjf", "mine")
    arguments = "batch", "b", "--basis", "pc-0", "--job", "hf", "--out-dir", "b", "--quiet"
    assert "w.gjf is now w.gjf.saved." in run(*arguments).stderr
    edited = Path("b/w.gjf").read_text() + "! more\n"
    write("b/w.gjf", edited)
    assert "w.gjf is now w.gjf.saved2." in run(*arguments).stderr
    assert [Path(f"b/w.gjf.saved{n}").read_text() for n in ("", 2)] == ["mine", edited]


@pytest.mark.slow
def test_runs_that_start_together_cannot_take_one_name():
    for folder, first in (("a", 0.7), ("c", 0.9)):
        write(f"{folder}/traj.xyz", "".join(hydrogen(first + n / 1000) for n in range(30)))
    options = "--basis", "sto-3g", "--out-dir", "out", "--quiet"
    runs = [subprocess.Popen([*COMMAND, "batch", f"{f}/traj.xyz", *options]) for f in "ac"]
    assert [process.wait() for process in runs] == [0, 0]
    assert len(live()) == len(rows()) == 60


@pytest.mark.slow
def test_a_folder_in_which_two_sources_shared_a_name_is_mended():
    options = "--basis", "sto-3g", "--job", "hf"
    for folder, length in (("a", 0.7), ("c", 0.9)):
        write(f"{folder}/t.xyz", hydrogen(length) + hydrogen(length + 0.1))
        run("batch", f"{folder}/t.xyz", *options, "--out-dir", f"only-{folder}")
    # Each run has won the race for one frame.
    manifests = (Path(f"only-{folder}/manifest.jsonl").read_text() for folder in "ac")
    write("out/manifest.jsonl", "".join(manifests))
    for folder, name in (("a", "t.f000001.gjf"), ("c", "t.f000002.gjf")):
        write(f"out/{name}", live(f"only-{folder}")[name])
    assert "under one name" in run("batch", "c/t.xyz", *options, "--out-dir", "out").stderr
    assert [row["status"] for row in rows()] == ["ok", "error", "ok", "ok"]
    assert "1 written, 1 already" in run("batch", "a/t.xyz", *options, "--out-dir", "out").stderr
    assert sorted(live().values()) == sorted([*live("only-a").values(), *live("only-c").values()])


@pytest.mark.slow
def test_the_run_says_what_it_replaced_and_why():
    arguments = "batch", write("t.xyz", WATER * 2), "--basis", "pc-0", "--out-dir", "out"
    run(*arguments, "--charge", "0", "--report")
    said = run(*arguments, "--charge", "-1").stderr
    assert "outputs of 2 geometries, as --charge was 0 and is -1, and --report was given" in said
    assert "t.f000001.json is now t.f000001.json.stale" in said
    write("t.xyz", WATER)
    run(*arguments, "--charge", "-1")
    assert list(live()) == ["t.gbs"]


def test_a_batch_does_not_take_its_own_outputs_for_inputs():
    write("j/he.gjf", "#hf/sto-3g\n\nhelium\n\n0 1\nHe 0 0 0\n\n")
    arguments = "batch", "j", "--pattern", "*", "--tau", "0.1", "--out-dir", "j/fixed"
    run(*arguments)
    assert "0 written, 1 already done, 0 failed" in run(*arguments).stderr


def test_the_frames_after_an_empty_one_are_written():
    write("t.xyz", WATER + "0\nempty\n" + WATER * 2)
    said = run("batch", "t.xyz", "--basis", "pc-0", "--out-dir", "out", code=3).stderr
    assert "line 6: a count of 0" in said and "3 written" in said


def test_a_warning_reaches_the_terminal_once():
    write("t.xyz", WATER.replace("water", "water anion") * 3)
    said = run("batch", "t.xyz", "--basis", "pc-0", "--out-dir", "out").stderr
    assert said.count("is not read as a charge") == 1
    assert [len(row["warnings"]) for row in rows()] == [1, 1, 1]


def test_a_deeply_nested_manifest_is_refused():
    write("out/manifest.jsonl", "[" * 100 * sys.getrecursionlimit() + "\n")
    arguments = "batch", write("w.xyz", WATER), "--basis", "pc-0", "--out-dir", "out"
    assert "not a row" in refused(*arguments)


def other_value(name, value):
    """Another value of a setting. It need not be valid, as only its digest is taken."""
    if isinstance(value, tuple):
        return (*value, "pc-1")
    return not value if isinstance(value, bool) else f"other {name}"


def test_a_default_accuracy_differs_from_a_given_one_only_for_an_anion():
    water = Reading().molecule(write("w.xyz", WATER))

    def particulars(**options):
        work = Work(Recipe(Settings(("auto",), **options)), OutputOptions(), Runtime())
        return work.particulars(water)

    assert particulars(charge=-1) != particulars(charge=-1, accuracy="50meV")
    assert particulars(excitations=2) == particulars(excitations=2, accuracy="50meV")


@pytest.mark.parametrize(
    "name", [own.name for own in fields(Settings) if own.name not in ("job", "accuracy_is_default")]
)
def test_every_setting_changes_the_digest(name):
    work = Work(Recipe(Settings(("pc-0",))), OutputOptions(), Runtime())
    before, settings = settings_digest(work), work.recipe.settings
    object.__setattr__(settings, name, other_value(name, getattr(settings, name)))
    assert settings_digest(work) != before


def test_every_option_of_the_output_changes_the_digest():
    work = Work(Recipe(Settings(("pc-0",))), OutputOptions(), Runtime())
    choices = [
        {},
        {"format_name": "psi4"},
        {"job": "hf"},
        {"job": "mp2"},
        {"template": write("a", "#hf/gen\n{{basis}}")},
        {"template": write("b", "#mp2/gen\n{{basis}}")},
        {"orbital_basis": ["pc-1"]},
    ]
    digests = {settings_digest(replace(work, output=OutputOptions(**c))) for c in choices}
    assert len(digests) == len(choices)
