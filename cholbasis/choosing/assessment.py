"""How far a job's own set, the standard sets and ours lie from the basis-set limit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cholbasis.basis_sets.library import squeezed
from cholbasis.basis_sets.parents import parent_name
from cholbasis.basis_sets.starts import named_set
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing.automatic import GuidedStart, guided_start
from cholbasis.choosing.start import OWN_VALENCE, STARTS, limits_of, request_for
from cholbasis.errors import InputError
from cholbasis.estimation.calibration import CALIBRATION, family
from cholbasis.estimation.estimates import LikelyError
from cholbasis.estimation.other_set import OtherSet
from cholbasis.linalg.arrays import Floats
from cholbasis.model.accuracy import ElectronBinding, Reference, four_digits, is_relative
from cholbasis.model.quantities import Quantity
from cholbasis.model.result import Pruned
from cholbasis.model.settings import AUTO, Settings
from cholbasis.model.shells import AtomBasis, count_functions, with_cartesian
from cholbasis.model.system import System
from cholbasis.selection.by_accuracy import with_way_out

RIGHT_WITHIN, RIGHT_SHARE = {"meV": 30.0, "%": 0.5}, 0.25
"""A set is judged rightly if its estimate lies within either of these of its true error."""
_SAME_VALENCE = (
    "A correlated method also depends on the valence set, whose error we cannot estimate. Only "
    "sets with the job's own valence shells are compared, and a poor one can be three times "
    "further off than this."
)
_HOW_OFTEN = (
    "In our benchmark, the estimated worst {key} error of a set was within {within:g} {unit} or "
    "{share:.0f} % of the true one for {right} of {judged} sets in {method}."
)
_Kind = Literal["own", "standard", "auto"]
AsInProgram = Callable[[str, int, AtomBasis], AtomBasis | None]
"""Turns our copy of a named set for an atomic number into the program's, or None if it has none."""


@dataclass(frozen=True, slots=True)
class Assessed:
    name: str
    """As the job's program spells it."""
    kind: _Kind
    functions: int
    errors: list[LikelyError]
    worst: dict[Quantity, float]
    """In each quantity's unit, with the start's own error added in quadrature."""
    binds_electron: bool = True
    """False if the job's anion is probably unbound in it."""


@dataclass(frozen=True, slots=True)
class Assessment:
    sets: list[Assessed]
    """The job's own first, and then by size."""
    limits: dict[Quantity, float]
    """In each quantity's unit. One that --accuracy sets comes first."""
    reference: Reference
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    binding: ElectronBinding | None
    settings: Settings
    """With the accuracy that was used."""

    @property
    def unit(self) -> str:
        """That of --accuracy."""
        return next(iter(self.limits)).unit

    def in_unit(self, by_quantity: Mapping[Quantity, float]) -> float:
        """Return the largest figure among the quantities that --accuracy bounds."""
        return max(v for q, v in by_quantity.items() if q.unit == self.unit and q.follows_accuracy)

    def share(self, assessed: Assessed) -> float:
        """Return a set's worst error as a share of its limit."""
        if not assessed.binds_electron:
            return math.inf
        return max(assessed.worst[quantity] / limit for quantity, limit in self.limits.items())

    def smallest_standard(self) -> Assessed | None:
        """Return the smallest set with a name that is within the accuracy."""
        named = (s for s in self.sets if s.kind != AUTO and self.share(s) <= 1)
        return min(named, key=lambda assessed: assessed.functions, default=None)


def assess(
    system: System,
    own: Sequence[AtomBasis] | None,
    standard: Mapping[str, str],
    as_in_program: AsInProgram,
    runtime: Runtime,
    may_add_centre: bool = False,
) -> Assessment:
    """Compare the sets in one guide.

    system: holds the start of `--basis auto`.
    standard: the names of the standard sets, each with its spelling in the job's program.
    """
    pruned, judge = choice_and_judge(system, runtime, may_add_centre)
    assert pruned.estimate
    reference = judge.reference()
    candidates: list[tuple[str, _Kind, Sequence[AtomBasis]]] = [
        (name, "standard", bases)
        for name, bases in standard_sets(system, standard, as_in_program)
        if not own or not all(map(_is_same_set, bases, own))
    ]
    candidates.append((AUTO, "auto", kept_bases(pruned)))
    if own:
        names = dict.fromkeys(basis.name.partition(" (")[0] for basis in own if basis.shells)
        candidates.append((" and ".join(names), "own", own))
    covered, sets = pruned.estimate.largest(), []
    for done, (name, kind, bases) in enumerate(candidates):
        runtime.progress("Other sets", done / len(candidates))
        losses = losses_in(judge, bases)
        if not all(map(math.isfinite, losses)):
            if kind == "own":
                raise InputError(
                    f"{name} has too few functions for the states that are asked for, so it has no "
                    "error to estimate. Name a larger set with --basis."
                )
            continue
        errors = judge.rule.estimates.likeliest(losses)
        largest = {q: max(abs(e.error) for e in errors if e.quantity is q) for q in covered}
        worst = {q: reference.with_own_error(q, error) for q, error in largest.items()}
        functions = sum(count_functions(basis.shells) for basis in bases)
        is_bound = judge.rule.estimates.is_bound(losses)
        sets.append(Assessed(name, kind, functions, errors, worst, is_bound))
    sets.sort(key=lambda assessed: (assessed.kind != "own", assessed.functions))
    limits = limits_of(pruned.system.settings)
    first = "%" if is_relative(str(system.settings.accuracy)) else "meV"
    ordered = sorted(covered, key=lambda q: (not q.follows_accuracy, q.unit != first))
    in_units = {quantity: four_digits(limits[quantity] / quantity.size) for quantity in ordered}
    warnings, notes = pruned.warnings, _notes(judge, ordered)
    settings = replace(system.settings, accuracy=pruned.system.settings.accuracy)
    return Assessment(sets, in_units, reference, warnings, notes, pruned.estimate.binding, settings)


def choice_and_judge(
    system: System, runtime: Runtime, may_add_centre: bool = False
) -> tuple[Pruned, GuidedStart]:
    """Return our choice, and a start that is rich enough to hold the standard sets."""
    guided = guided_start(system, runtime, may_add_centre, keeps_guide=True)
    if guided.start.trimmed:  # It cannot judge other sets, so its integrals need not stay.
        guided.rule.guide = None
    pruned, layers, electron = guided.result(*guided.smallest()), guided.layers, guided.electron
    if guided.start.trimmed:
        del guided  # The next guide needs its memory.
        whole = next(start for start in STARTS if not start.trimmed)
        if electron:
            guided = GuidedStart.for_electron(system, whole, electron, runtime, keeps_guide=True)
        else:
            guided = GuidedStart.of(system, whole, layers, runtime, keeps_guide=True)
    return pruned, guided


def kept_bases(pruned: Pruned) -> list[AtomBasis]:
    kept = zip(pruned.system.bases, pruned.kept_shells(), strict=True)
    return [replace(basis, shells=shells) for basis, shells in kept]


def losses_in(judge: GuidedStart, bases: Sequence[AtomBasis]) -> Floats:
    assert judge.rule.guide
    # Give one basis for each of the judge's centres. A named set has no shells on one that we add.
    centres = len(judge.rule.system.bases)
    bases = [*bases, AtomBasis("none", ())] if len(bases) < centres else bases[:centres]
    with with_way_out("assess"):
        return judge.rule.estimates.in_other_set(OtherSet(judge.rule.guide, bases))


def standard_sets(
    system: System, names: Mapping[str, str], as_in_program: AsInProgram | None = None
) -> Iterator[tuple[str, list[AtomBasis]]]:
    """Yield those sets that have every element, with the job's own ECPs."""
    momenta, keeps_valence = system.cartesian, request_for(system).correlated
    starts = list(zip(system.molecule.atoms, system.bases, strict=True))
    extra = sum(count_functions(start.shells) for atom, start in starts if not atom.number)
    for name, spelling in names.items():
        bases = []
        for atom, start in starts:
            basis = start
            if atom.number and start.shells:
                found = named_set((name, f"{name}-PP"), atom, start.ecp)
                if found and as_in_program:
                    found = as_in_program(name, atom.number, found)
                if not found or (keeps_valence and _valence(found) != _valence(start)):
                    break
                basis = found if momenta is None else with_cartesian(found, momenta)
            bases.append(basis)
        else:
            spelling += "(-PP)" * any("-PP" in basis.name for basis in bases)
            yield spelling + f" + your {extra} off the atoms" * bool(extra), bases


def _is_same_set(first: AtomBasis, second: AtomBasis) -> bool:
    """A program's own copy of a set may differ from ours in its digits, but not in name or size."""
    names = {squeezed(basis.name.partition(" (")[0]) for basis in (first, second)}
    sizes = {count_functions(basis.shells) for basis in (first, second)}
    return first.shells == second.shells or len(names) == len(sizes) == 1


def _valence(basis: AtomBasis) -> str:
    return squeezed(parent_name(basis))


def _notes(judge: GuidedStart, covered: list[Quantity]) -> tuple[str, ...]:
    """Say how far the figures can be trusted."""
    if judge.start is OWN_VALENCE:
        return (_SAME_VALENCE,)
    if judge.electron:
        return ()
    name, notes = family(min(judge.rule.request.exact_exchange)), []
    for quantity in covered:
        if counts := CALIBRATION["assess"].get(quantity.key, {}).get(name):
            figures = {"within": RIGHT_WITHIN[quantity.unit], "share": 100 * RIGHT_SHARE, **counts}
            method = "DFT" if name == "dft" else "Hartree-Fock"
            notes.append(
                _HOW_OFTEN.format(key=quantity.key, unit=quantity.unit, method=method, **figures)
            )
    return tuple(notes)
