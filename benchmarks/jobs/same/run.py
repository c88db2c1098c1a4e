"""Run a program's own tests before and after cholbasis has rewritten them, and compare all figures.

The smallest jobs come first. A fifth, chosen by a hash of the name, runs only with --held-out.

Every number in the two outputs is compared, with the words of its line, such as an irrep.
ignored.py lists what is left out. Counts must be equal. Other numbers may differ by their last
digit, by 1e-6 (relative, and absolute below 1), or by ten times what the original does with another
BLAS kernel. The 1e-6 is for sums whose order changes with the shells. No threshold or screening is
added, since those are meant to change figures. Where pruning may lower the point group, only the
energies are compared, and the job runs once more with its group kept for all the rest.

Atoms get no new labels in a crystal, or if they are equivalent or alone of their element. So CP2K
has extra molecules that do, from --new-labels.
"""

import argparse
import hashlib
import json
import os
import re
import warnings
from collections import Counter
from pathlib import Path

import cholbasis
from cholbasis.programs.pyscf.construction import Unfollowed

from ... import programs
from ...inputs import files_in, text_of
from . import checks, rewriting
from .figures import TOLERANCE
from .outputs import output

RESULTS = Path(__file__).parents[3] / "data/results"
_SECONDS = {"psi4": 5, "nwchem": 4, "cp2k": 4, "pyscf": 4}
"""Of the processor. A slower job is left out, and in CP2K the rest of its folder."""
_MOST_ALIKE = 12
"""Of the tests of Psi4 or NWChem whose names differ only after their first five letters."""
_USUAL_SIZE = 24
"""Functions, for a script that builds its molecules only when it runs."""
_NEEDS_A_SERVER = r"(?i)socket|pubchem|\bi-?pi\b|ipi_broker|\bmdi|run_type +driver|https?:\S+['\"]"


def is_held_out(name):
    return hashlib.sha256(name.encode()).digest()[0] % 5 == 0


def _recorded_seconds(path):
    """Return how long a test of Psi4 took in its reference output, in whole seconds."""
    reference = path.with_name("output.ref")
    text = reference.read_text(errors="replace") if reference.exists() else ""
    if found := re.search(r"wall time for execution: (\d+):(\d+):(\d+)", text):
        return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])
    return int(["4", *re.findall(r"total time += +(\d+) seconds", text)][-1])


def cheapest_first(paths, program, needs_new_labels):
    """Order the inputs that we read by their likely cost. CP2K's folders take turns."""
    sizes = {}
    for path in paths:
        try:
            system = rewriting.system_of(path)
            elements = {(atom.number, atom.ghost) for atom in system.molecule.atoms}
            if not needs_new_labels or len(set(rewriting.alike(system))) > len(elements):
                sizes[path] = system.functions
        except Unfollowed:
            sizes[path] = _USUAL_SIZE
        except cholbasis.CholbasisError:
            continue
    seen, turns = Counter(), {}
    costs = {path: ("pbc" in path.parts, _recorded_seconds(path), sizes[path]) for path in sizes}
    for path in sorted(costs, key=lambda path: (costs[path], path)):
        family = {"cp2k": path.parent, "pyscf": path}.get(program, path.parent.name[:5])
        turns[path] = seen[family]
        seen[family] += 1
    if program == "cp2k":
        return sorted(turns, key=turns.get)
    return [path for path in turns if turns[path] < _MOST_ALIKE]


def _without_place(message):
    return re.sub(r"^/.*?: ", "", message)


def record(check, command, path, seconds, shown):
    """Return what a test found, or None if it does not apply to this job."""
    try:
        found = check(command, path, seconds)
    except cholbasis.CholbasisError as error:
        return {"verdict": "refused", "cause": _without_place(str(error))}
    if found is None:
        return None
    row = {"verdict": found.verdict, "figures": found.figures, "labels": found.labels}
    row |= {"lowers_symmetry": found.lowers_symmetry, "deviation": float(f"{found.deviation:.1e}")}
    if found.verdict != "same":
        row["lines"] = found.differences[0][1:3]
        row["cause"] = " ".join(map(_without_place, found.warnings))
    for size, old, new, _ in found.differences[:shown]:
        if size > TOLERANCE:
            print(f"  {size:.0e} < {old}\n        > {new}")
    return row


def save(row, records):
    """Put a row in place of any earlier one. A held-out job keeps its first verdict beside it."""
    rows = map(json.loads, records.read_text().splitlines() if records.exists() else ())
    latest = {(own["program"], own["job"], own["test"]): own for own in rows}
    key = row["program"], row["job"], row["test"]
    if row["held_out"]:
        row["first_verdict"] = latest.get(key, {}).get("first_verdict", row["verdict"])
    latest[key] = row
    records.write_text("".join(json.dumps(latest[key]) + "\n" for key in sorted(latest)))


def main(*arguments):
    parser = argparse.ArgumentParser("python -m benchmarks run same", description=__doc__)
    parser.add_argument("command")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int, default=200, help="with the held-out ones")
    parser.add_argument("--copies", type=int, default=30, help="jobs for the second test")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--new-labels", action="store_true", help="only jobs that may get some")
    parser.add_argument("--only", default="", help="a pattern for the names of the jobs")
    parser.add_argument("--seconds", type=int, help="the limit for an original job")
    parser.add_argument("--lines", type=int, default=3, help="differences to print for each job")
    given = parser.parse_args(arguments)
    command, program = given.command, programs.kind(given.command)
    os.environ.update(programs.environment(command))
    warnings.simplefilter("ignore")
    names = {
        path: path.relative_to(given.folder.resolve()).as_posix().removesuffix("/input.dat")
        for path in files_in(given.folder, program)
    }
    paths = [path for path, name in names.items() if re.search(given.only, name)]
    tests = {"labels": checks.with_every_label, "copies": checks.with_one_shell_less}
    left, seconds = (
        {"labels": given.jobs, "copies": given.copies},
        given.seconds or _SECONDS[program],
    )
    slow_folders = set()
    for path in cheapest_first(paths, program, given.new_labels):
        name, text = names[path], text_of(path)
        if left["labels"] <= 0:
            break
        if re.search(_NEEDS_A_SERVER, text) or path.parent in slow_folders:
            continue
        original = output(command, path, text, seconds)
        if original.late and program == "cp2k":
            slow_folders.add(path.parent)
        if original.failed:
            continue
        if is_held_out(name) != given.held_out:
            left["labels"] -= 1
            continue
        for test, check in tests.items():
            if left[test] > 0 and (row := record(check, command, path, seconds, given.lines)):
                left[test] -= 1
                print(name, test, row["verdict"], row.get("cause", ""), flush=True)
                job = {"program": programs.version(command), "job": name, "test": test}
                save(job | {"held_out": given.held_out} | row, RESULTS / f"same-{program}.jsonl")
