"""The objects of a running PySCF script, pruned so that the same atoms keep the same shells."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from cholbasis.cholesky.rules import evaluate
from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import CholbasisError
from cholbasis.model.accuracy import state_name
from cholbasis.model.molecule import Molecule
from cholbasis.model.result import Pruned
from cholbasis.model.settings import Settings
from cholbasis.model.shells import AtomBasis
from cholbasis.model.system import ShellFlags, System
from cholbasis.programs.pyscf.writer import PySCF
from cholbasis.programs.reading.steps import at_same_places, coincide, positions_of
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.selecting import select
from cholbasis.workflow.writing.conforming import conformed
from cholbasis.workflow.writing.objects import from_mole, prune_in_place, restore
from cholbasis.workflow.writing.specifying import specification
from cholbasis.workflow.writing.target import OutputKind, Target

_WHOLE_JOB = Target(OutputKind.NEW_JOB, "pyscf", "hf")
"""An object gets the floor that this needs."""
_OTHER_SHELLS = (
    "this object keeps other shells than an earlier one on the same atoms, so differences of their "
    "energies include that. Build the largest and most compact object first."
)


class SharedShells:
    def __init__(self, settings: Settings, tau_given: bool, by_element: bool) -> None:
        self._settings, self._tau_given, self._by_element = settings, tau_given, by_element
        self._earlier: list[Pruned] = []
        self._grown: dict[tuple[AtomBasis, ...], tuple[AtomBasis, ...]] = {}
        """From a start of --basis auto to the one, with further shells, that was pruned."""

    def prune(self, mol: Any) -> list[str]:
        """Change a built object's basis, and return warnings."""
        if not mol.natm:
            return []
        restore(mol)
        try:
            system = self._system(from_mole(mol))
            grown = system.with_bases(self._grown.get(system.bases, system.bases))
            pruned = self._as_before(grown) or self._anew(system)
        except CholbasisError as error:
            # Its energy would be subtracted from those of objects in another family of sets.
            if self._settings.automatic:
                raise
            # The job can still run as it would have, which is better than losing it here.
            return [f"this object keeps its whole basis: {error}"]
        writer = PySCF(specification(pruned, _WHOLE_JOB))
        prune_in_place(pruned, mol, writer)
        of_guess = [writer.advice_on_neutral()] * writer.spec.neutral_first
        return [*system.molecule.warnings, *system.warnings, *pruned.warnings, *of_guess]

    def _system(self, molecule: Molecule) -> System:
        """Apply those of the options that this object can take."""
        settings, job = self._settings, molecule.job
        assert job
        if settings.symmetry == "full":
            job = replace(job, symmetry="the script relies on it")
        if self._by_element:
            job = replace(job, by_element="the script: it may go by the atoms' labels")
        cores = sum(basis.core_electrons for basis in job.bases if not isinstance(basis, str))
        neutral = sum(atom.nuclear_charge for atom in molecule.atoms) - cores
        possible = tuple(
            (charge, multiplicity)
            for charge, multiplicity in settings.state
            if neutral - charge >= max(multiplicity - 1, 1)
            and (neutral - charge + multiplicity) % 2
        )
        settings = replace(settings, state=possible)
        if not molecule.lattice:
            settings = replace(settings, kmesh=None, periodic=False)
        recipe = Recipe(settings, tau_given=self._tau_given)
        return recipe.system(replace(molecule, job=job), Runtime())

    def _anew(self, system: System) -> Pruned:
        pruned = conformed(select(system, Runtime()), _WHOLE_JOB, Runtime())
        if any(_carried(earlier, system) not in (None, pruned.kept) for earlier in self._earlier):
            pruned = replace(pruned, warnings=(*pruned.warnings, _OTHER_SHELLS))
        self._earlier.append(pruned)
        self._grown[system.bases] = pruned.system.bases
        return pruned

    def _as_before(self, system: System) -> Pruned | None:
        """Return the shells that these atoms had, unless they break the floor or the symmetry."""
        for earlier in reversed(self._earlier):
            kept = _carried(earlier, system)
            if kept is None or any(kept[i] != kept[k] for i, k in enumerate(system.orbits)):
                continue
            # A choice by energy is not made again for another state, or the shells would differ.
            pruned = evaluate(system, kept, (), Runtime())
            if system.settings.floor:
                pruned = replace(pruned, history=earlier.history)
            if (
                pruned.above_floor is not False
                and conformed(pruned, _WHOLE_JOB, Runtime()).kept == kept
            ):
                return replace(pruned, warnings=tuple(_doubts(earlier, pruned)))
        return None


def _carried(earlier: Pruned, system: System) -> ShellFlags | None:
    """Return the kept shells of the same atoms: as ghosts, at other places, or as a monomer."""
    atoms, whole = system.molecule.atoms, earlier.system.molecule.atoms
    # A single atom stands at the origin by chance.
    indices = at_same_places(atoms, whole) if len(atoms) > 1 else None
    if indices is None and [atom.number for atom in atoms] == [atom.number for atom in whole]:
        indices = list(range(len(atoms)))
    if indices is None or bool(system.mesh) != bool(earlier.system.mesh):
        return None
    if [b.shells for b in system.bases] != [earlier.system.bases[i].shells for i in indices]:
        return None
    return tuple(earlier.kept[index] for index in indices)


def _doubts(earlier: Pruned, pruned: Pruned) -> list[str]:
    """List the promises that held for the object that chose the shells, and may not for this."""
    system, first = pruned.system, earlier.system.molecule.atoms
    if len(system.molecule.atoms) < len(first):
        return []
    if not coincide(positions_of(system.molecule.atoms), positions_of(first)):
        if earlier.estimate:
            return ["the accuracy was estimated only at the first geometry of these atoms."]
        if earlier.within_tau and not pruned.within_tau:
            return ["tau holds only at the first geometry of these atoms, which chose the shells."]
    state = system.charge, system.multiplicity
    same_nuclei = [atom.ghost for atom in system.molecule.atoms] == [atom.ghost for atom in first]
    if earlier.estimate and not (same_nuclei and state in earlier.estimate.states):
        name = state_name(state) if same_nuclei else "a monomer among ghosts"
        option = f"state=[{state}]" if same_nuclei else "fragment="
        return [f"the accuracy was not estimated for {name}. Give {option} to cover it."]
    return []
