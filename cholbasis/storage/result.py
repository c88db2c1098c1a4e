"""A result as JSON, and back. docs/json.md describes the keys."""

from __future__ import annotations

import json
import os
import sys
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

from cholbasis._version import __version__
from cholbasis.errors import InputError
from cholbasis.host.reading import source_name, stem
from cholbasis.model.accuracy import (
    Estimate,
    is_relative,
)
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.molecule import Atom, Fragment, Molecule
from cholbasis.model.result import Diagnostics, History, Pruned, SelectionRule
from cholbasis.model.settings import COVERAGE_OPTIONS, ROLES, Settings, check_choice
from cholbasis.model.system import System
from cholbasis.storage import crystal, parts, study
from cholbasis.storage.earlier_releases import FIRST_SETTINGS, history_of, later_settings

FORMAT = "cholbasis-result"
FORMAT_VERSION = 5
"""The newest. A result is written in the oldest version that can hold it, for older releases."""
_HISTORY = ("moved", "monomer", "diffuse_electron", "added_centre")
_RISE = "energy_rise_meh"


def format_version(system: System, estimate: Estimate | None) -> int:
    """Return the oldest version of the format that has all these settings and estimates."""
    later = later_settings(system.settings)
    if later.keys() & {"intensities", "per_element", "common"}:
        return 5
    if "solvent" in later or system.settings.automatic:
        return 4
    if later.keys() & {"fragment", *COVERAGE_OPTIONS} or is_relative(later.get("accuracy", "")):
        return 3
    if estimate and (estimate.properties or estimate.excitation_kinds or estimate.mean_field_only):
        return 3
    if later or estimate or any(basis.gth_core is not None for basis in system.bases):
        return 2
    return 1


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Return the options for JSON. Unused new ones are left out, so older releases can read it."""
    return {name: getattr(settings, name) for name in FIRST_SETTINGS} | later_settings(settings)


def figures(pruned: Pruned) -> dict[str, Any]:
    """Return the counts and diagnostics."""
    return {
        "functions_full": pruned.system.functions,
        "functions_kept": pruned.functions_kept,
        "shells_full": pruned.shells_full,
        "shells_kept": pruned.shells_kept,
        **asdict(pruned.diagnostics),
        "within_tau": pruned.within_tau,
        **({} if pruned.energy_rise is None else {_RISE: round(1e3 * pruned.energy_rise, 4)}),
    }


def estimates(pruned: Pruned) -> dict[str, Any]:
    """Return the key `estimate`, if there is one."""
    return {"estimate": parts.estimate_keys(pruned.estimate)} if pruned.estimate else {}


def dumps(pruned: Pruned) -> str:
    """Write a result as JSON, with a line for each atom."""
    system = pruned.system
    head = {
        "format": FORMAT,
        "format_version": format_version(system, pruned.estimate),
        "cholbasis_version": __version__,
        "title": system.molecule.title,
        "charge": system.charge,
        "multiplicity": system.multiplicity,
        "role": system.role,
        "point_group": system.point_group,
        "settings": stored_settings(system.settings),
        "rule": pruned.rule.value,
        **{key: True for key in _HISTORY if getattr(pruned.history, key)},
        "diagnostics": figures(pruned),
        **estimates(pruned),
        **crystal.keys(pruned),
        **study.keys(pruned.study),
        **_fragment_keys(system.molecule),
        "notes": pruned.notes,
    }
    atoms = (json.dumps(_atom(pruned, index)) for index in range(len(system.bases)))
    listed = '"atoms": [\n    ' + ",\n    ".join(atoms) + "\n  ]"
    return json.dumps(head, indent=2).removesuffix("\n}") + f",\n  {listed}\n}}\n"


def _atom(pruned: Pruned, index: int) -> dict[str, Any]:
    system = pruned.system
    atom, basis = system.molecule.atoms[index], system.bases[index]
    return {
        "symbol": atom.symbol,
        "ghost": atom.ghost,
        "position_bohr": atom.position,
        "equivalent_to": system.orbits[index] + 1,
        **parts.basis_keys(basis, pruned.kept[index], system.protected[index]),
    }


def is_record(path: str) -> bool:
    """Tell whether a file starts as one of our results."""
    if not os.path.isfile(path):  # Looking into a pipe would use it up.
        return False
    try:
        with open(path, "rb") as file:
            return FORMAT.encode() in file.read(200)
    except OSError:
        return False


def load(path: str) -> Pruned:
    """Read a stored result, or `-`. It needs no basis set library, since it holds every shell."""
    name = source_name(path)
    if path == "-" and sys.stdin is None:
        raise InputError(f"{name}: it is closed. Pipe the result in, or name a file.")
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = json.load(file)
        if data["format"] != FORMAT:
            raise ValueError("another format")
        if data["format_version"] <= FORMAT_VERSION:
            return _pruned(data, path)
    except OSError as error:
        raise InputError(f"{name}: cannot read it: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(
            f"{name}: not a whole cholbasis result ({error!r:.100}). "
            "Give a file written by --format json or --report."
        ) from None
    raise InputError(
        f"{name}: format version {data['format_version']} is newer than this release reads. "
        "Upgrade cholbasis."
    )


def _pruned(data: dict[str, Any], path: str) -> Pruned:
    """Rebuild a result. Each number passes through its type; texts reach only cleaned comments."""
    entries = data["atoms"]
    atoms = []
    for entry in entries:
        x, y, z = map(float, entry["position_bohr"])
        atoms.append(Atom(SYMBOLS.index(entry["symbol"]), (x, y, z), bool(entry["ghost"])))
    charge, multiplicity = int(data["charge"]), int(data["multiplicity"])
    check_choice("role", data["role"], ROLES)
    stated = tuple(atoms), str(data["title"]), charge, multiplicity, stem(path), source_name(path)
    system = System(
        Molecule(*stated, fragments=_fragments(data.get("fragments", []), len(atoms))),
        tuple(parts.basis_of(entry, data["role"]) for entry in entries),
        tuple(tuple(bool(s["protected"]) for s in entry["shells"]) for entry in entries),
        tuple(int(entry["equivalent_to"]) - 1 for entry in entries),
        data["point_group"],
        charge,
        multiplicity,
        data["role"],
        _settings(data["settings"]),
    )
    pruned = Pruned(
        system,
        tuple(tuple(bool(s["kept"]) for s in entry["shells"]) for entry in entries),
        Diagnostics(**{key: float(data["diagnostics"][key]) for key in Diagnostics.__slots__}),
        tuple(map(str, data["notes"])),
        parts.estimate_of(data["estimate"]) if "estimate" in data else None,
        energy_rise=float(data["diagnostics"][_RISE]) / 1e3
        if _RISE in data["diagnostics"]
        else None,
        history=_history(data),
        study=study.restored(data["study"]) if "study" in data else None,
    )
    return crystal.restored(pruned, data, path) if "lattice" in data else pruned


def _history(data: dict[str, Any]) -> History:
    if "rule" not in data:
        return history_of(data["notes"])
    return History(SelectionRule(data["rule"]), **{key: bool(data.get(key)) for key in _HISTORY})


def _fragment_keys(molecule: Molecule) -> dict[str, Any]:
    listed = [
        asdict(fragment) | {"atoms": [i + 1 for i in fragment.atoms]}
        for fragment in molecule.fragments
    ]
    return {"fragments": listed} if listed else {}


def _fragments(stored: list[dict[str, Any]], atom_count: int) -> tuple[Fragment, ...]:
    fragments = tuple(
        Fragment(
            tuple(int(number) - 1 for number in entry["atoms"]),
            *(
                None if entry[key] is None else int(entry[key])
                for key in ("charge", "multiplicity")
            ),
        )
        for entry in stored
    )
    if fragments and sorted(i for fragment in fragments for i in fragment.atoms) != list(
        range(atom_count)
    ):
        raise ValueError("fragments")
    return fragments


def _settings(stored: dict[str, Any]) -> Settings:
    lists: dict[str, Any] = {key: tuple(map(str, stored[key])) for key in ("basis", "keep")}
    lists["state"] = tuple((int(a), int(b)) for a, b in stored.get("state", ()))
    for key in ("fragment", "excitation_kind", "photon_energy"):
        lists[key] = tuple(map(str, stored.get(key, ())))
    return Settings(**stored | lists)
