"""A stored choice of shells at another geometry."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from cholbasis.cholesky.rules import evaluate
from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import InputError
from cholbasis.model.accuracy import State, state_name
from cholbasis.model.molecule import Atom, Molecule, spin_state
from cholbasis.model.result import Pruned
from cholbasis.model.system import System
from cholbasis.workflow.preparing.recipe import IGNORED_CELL
from cholbasis.workflow.reusing.monomers import Given, matching_part

_SAME_PLACE = 1e-7
_MOVED = "These shells were chosen at another geometry."
_NO_ESTIMATE = "The accuracy was estimated for that geometry, and is not known here."
_OTHER_STATE = "These shells were chosen for other states. The accuracy is not known for this one."


def at(stored: Pruned, molecule: Molecule, runtime: Runtime, given: Given = (None, None)) -> Pruned:
    """Put a result's shells on a geometry of the same atoms, or of one of its monomers."""
    if stored.history.added_centre and len(molecule.atoms) == len(stored.kept) - 1:
        molecule = _with_centre(stored.system.molecule, molecule)
    elif stored.history.added_centre and molecule.job:  # The input has the centre already.
        stored = replace(stored, history=replace(stored.history, added_centre=False))
    stored = matching_part(stored, molecule, runtime, given) or stored
    old, before = stored.system, stored.system.molecule
    molecule = replace(molecule, fragments=molecule.fragments or before.fragments)
    _check_atoms(before, molecule)
    warnings = _check_cell(stored, molecule)
    state = _state(old, molecule, given, warnings)
    if given != (None, None):
        old = replace(old, settings=replace(old.settings, charge=state[0], multiplicity=state[1]))
    system = replace(
        old,
        molecule=molecule,
        charge=state[0],
        multiplicity=state[1],
        warnings=tuple(warnings),
        plain=False,
    )
    same = np.allclose(before.positions, molecule.positions, rtol=0, atol=_SAME_PLACE)
    if old.mesh and before.lattice and molecule.lattice:
        same &= np.allclose(
            before.lattice.vectors, molecule.lattice.vectors, rtol=0, atol=_SAME_PLACE
        )
    if same:
        held = in_state(stored, state)
        found = evaluate(system, stored.kept, held.notes, runtime)
        return replace(
            found, estimate=held.estimate, energy_rise=held.energy_rise, history=held.history
        )
    # The new positions need not have the old symmetry.
    system = replace(system, point_group=None, orbits=tuple(range(len(old.bases))))
    system = replace(system, settings=replace(old.settings, symmetry=None))
    notes = [note for note in stored.notes if not old.settings.accuracy]
    notes += [_MOVED, _NO_ESTIMATE] if old.settings.accuracy else [_MOVED]
    found = evaluate(system, stored.kept, tuple(dict.fromkeys(notes)), runtime)
    return replace(found, history=replace(stored.history, moved=True))


def _with_centre(stored: Molecule, molecule: Molecule) -> Molecule:
    """Add the stored last centre, turned and shifted as the atoms are on the whole."""
    old, new = stored.positions[:-1], molecule.positions
    # The small term leaves alone what the atoms do not settle, such as a turn about their line.
    overlap = (old - old.mean(axis=0)).T @ (new - new.mean(axis=0)) + 1e-6 * np.eye(3)
    left, _, right = np.linalg.svd(overlap)
    left[:, -1] *= np.linalg.det(left @ right)
    place = (stored.positions[-1] - old.mean(axis=0)) @ left @ right + new.mean(axis=0)
    x, y, z = place.tolist()
    return replace(molecule, atoms=(*molecule.atoms, replace(stored.atoms[-1], position=(x, y, z))))


def in_state(pruned: Pruned, state: State) -> Pruned:
    """Give a result another charge and multiplicity, and keep of its estimates what still holds."""
    system, estimate, notes = pruned.system, pruned.estimate, pruned.notes
    if estimate and state not in estimate.states:
        estimate, notes = None, (_OTHER_STATE,)
    elif estimate and state != estimate.states[0]:
        estimate = estimate.of_states_only()
    if state == (system.charge, system.multiplicity):
        return replace(pruned, estimate=estimate, notes=notes)
    settings = replace(system.settings, charge=state[0], multiplicity=state[1])
    system = replace(system, charge=state[0], multiplicity=state[1], settings=settings, plain=False)
    return replace(pruned, system=system, estimate=estimate, notes=notes, energy_rise=None)


def _state(old: System, molecule: Molecule, given: Given, warnings: list[str]) -> State:
    """Settle the charge and the multiplicity at the new geometry.

    Options win over a geometry file, and so do those that made the result. A program's input is a
    job of its own, and keeps its state.
    """
    stored, core = (old.charge, old.multiplicity), sum(b.core_electrons for b in old.bases)
    charge = molecule.charge if molecule.charge is not None else 0 if molecule.job else old.charge
    stated = charge, molecule.multiplicity or (old.multiplicity if charge == old.charge else None)
    if not molecule.job and (old.settings.charge, old.settings.multiplicity) != (None, None):
        if given == (None, None) and stated not in (stored, (0, 1), (0, None)):
            warnings.append(
                f"{molecule.origin}: its state is not taken, since options gave the result "
                f"{state_name(stored)}. Give --charge and --multiplicity for another."
            )
        stated = stored
    if given[0] not in (None, stated[0]):
        stated = given[0] or 0, None
    state = spin_state(molecule, core, stated[0], stated[1] if given[1] is None else given[1])
    if state != stored and given == (None, None):
        warnings.append(
            f"{molecule.origin}: {state_name(state)} is taken, where the result has "
            f"{state_name(stored)}."
        )
    return state


def broken(stored: Pruned, pruned: Pruned) -> list[str]:
    """List the promises that held for the stored result, and no longer do."""
    settings, found = pruned.system.settings, []
    if stored.within_tau and not pruned.within_tau and not pruned.history.monomer:
        found.append(
            f"the tau promise no longer holds: {pruned.promised:.1e} is above {settings.tau:g}."
        )
    if stored.above_floor and not pruned.above_floor:
        found.append(
            f"the floor no longer holds: the smallest eigenvalue, "
            f"{pruned.diagnostics.min_eigenvalue:.1e}, is below {settings.floor:g}."
        )
    return found


def _name(atom: Atom | None) -> str:
    if atom is None:
        return "missing"
    return f"ghost {atom.symbol}" if atom.ghost and atom.number else atom.symbol


def _check_atoms(before: Molecule, molecule: Molecule) -> None:
    for index, (old, new) in enumerate(zip_longest(before.atoms, molecule.atoms), 1):
        # A centre of no element is written as a ghost of hydrogen.
        if _name(old) != _name(new) and (_name(old), _name(new)) != ("X", "ghost H"):
            raise InputError(
                f"{molecule.origin.partition(', line')[0]}: atom {index} is {_name(new)}, but in "
                f"the result it is {_name(old)}. Give the same atoms in the same order, or prune "
                "anew. For a monomer that has moved, give --fragment."
            )


def _check_cell(stored: Pruned, molecule: Molecule) -> list[str]:
    old, new = stored.system.molecule.lattice if stored.system.mesh else None, molecule.lattice
    if old and new and old.periodic == new.periodic:
        new.check()
    elif old or (new and new.binding):
        raise InputError(
            f"{molecule.origin}: it is not periodic in the same directions as the result. Prune "
            f"anew."
        )
    return [f"{new.origin}: {IGNORED_CELL}"] if new and not old else []
