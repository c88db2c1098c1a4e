"""The layout that docs/architecture.md describes."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from support import ROOT

PACKAGE = ROOT / "cholbasis"


def test_imports_point_one_way():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_root_holds_only_the_public_names():
    names = {path.stem for path in PACKAGE.glob("*.py")}
    assert names == {"__init__", "__main__", "_version", "api", "errors"}


def test_each_class_has_a_name_of_its_own():
    texts = (path.read_text() for path in PACKAGE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"(?m)^ *class (\w+)[(:]", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_help_loads_neither_numpy_nor_a_program():
    command = [sys.executable, "-X", "importtime", "-m", "cholbasis", "prune", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "cholbasis.programs" in loaded
    assert not re.search(r"numpy|cholbasis\.programs\.(reading|program)", loaded)


@pytest.mark.parametrize(
    ("library", "modules"),
    [
        (
            "pyscf",
            {
                "model/libxc.py",
                "programs/pyscf/neutral_first.py",
                "scf/engine.py",
                "scf/solvent.py",
                "verification/adc.py",
                "verification/correlated.py",
                "verification/cost.py",
                "verification/ground_states.py",
                "verification/methods.py",
                "verification/potential.py",
                "verification/response.py",
                "programs/pyscf/objects.py",
                "programs/pyscf/pruned_set.py",
            },
        ),
        ("ase", {"geometries/ase.py"}),
        ("distributed", {"batch/workers.py"}),
        ("matplotlib", {"cli/plot.py"}),
    ],
)
def test_only_these_modules_speak_to_an_optional_library(library, modules):
    pattern = re.compile(rf"(?m)^\s*(from|import) {library}\b")
    found = (path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text()))
    assert {str(path.relative_to(PACKAGE)) for path in found} == modules


def test_the_page_names_every_folder_and_the_tests_mirror_them():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    page = (ROOT / "docs/architecture.md").read_text()
    assert [name for name in folders if f"`{name}/`" not in page] == []
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == folders
