"""Which start serves a job under `--basis auto`. This is known before any long computation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cholbasis.basis_sets.starts import S_BLOCK_METALS, layered, valence_set, with_outer_core
from cholbasis.errors import InputError
from cholbasis.estimation.calibration import CALIBRATION, family
from cholbasis.estimation.request import Request
from cholbasis.model.accuracy import MEV, is_relative, to_hartree
from cholbasis.model.levels import RANGE_SEPARATED
from cholbasis.model.quantities import (
    DIFFERENCE,
    EXCITATION,
    POLARISABILITY,
    TOTAL,
    Limits,
    Quantity,
)
from cholbasis.model.settings import DEFAULT_ACCURACY, Settings
from cholbasis.model.shells import with_cartesian
from cholbasis.model.system import System
from cholbasis.model.task import FORCES, StateKind, Task
from cholbasis.selection import request as accuracy

USUAL_LAYERS, MOST_LAYERS = 2, 6
"""Two are those of d-aug-. With six, the least exponents are about 1e-4."""
OWN_SET = "name a set in place of auto, and prune that with --accuracy"
_LARGEST_SHARE = 0.8
"""Of the accuracy, for a start's own error. In quadrature, that leaves 0.6 for the pruning."""
_FEWEST_ATOMS_TO_TRIM = 5
"""Non-hydrogen atoms. Fewer cannot stand in for each other, and are quick anyway."""
_FREE_TOTAL = "1eV"
"""The default bound on total energies. The other estimates grow with them, and stop sooner."""


@dataclass(frozen=True, slots=True)
class Start:
    name: str
    """Its key in the calibration."""
    cardinal_number: int | None
    """3 for a triple-zeta valence set. None for the one that a correlated job names."""
    trimmed: bool = False
    """The layers lack their highest angular momenta, which a large molecule hardly uses."""


STARTS = (Start("trimmed", 3, trimmed=True), Start("triple", 3), Start("quadruple", 4))
"""For Hartree–Fock and DFT, from the cheapest."""
OWN_VALENCE = Start("own", None)
"""A correlated job is measured against its own valence set, and not against the limit."""


def kind_of_element(number: int) -> str:
    """Name the group of elements for which a start's own error is measured."""
    if number in S_BLOCK_METALS:
        return "s_block"
    return "light" if number <= 10 else "second_row" if number <= 18 else "heavy"


def own_errors(start: Start, system: System, request: Request) -> dict[Quantity, float]:
    """Return how far a start lies from the limit in each covered quantity, in its unit.

    The worst kind of element counts. One that was not measured is taken to be like the worst. A
    diffuse electron feels the valence set only as far as it reaches the molecule, and its density
    there goes as the root of its binding energy.
    """
    if attachment := request.attachment:
        share = 0.0 if start is OWN_VALENCE else CALIBRATION["binding"]["start"][start.name]
        return {attachment.quantity: share * math.sqrt(attachment.binding_energy / MEV)}
    tables = {}
    if request.excitations:
        tables[EXCITATION] = f"{family(min(request.exact_exchange))}_{EXCITATION.key}"
    if len(request.states) > 1:
        tables[DIFFERENCE] = DIFFERENCE.key
    if request.photon_energies:
        tables[POLARISABILITY] = POLARISABILITY.key
    if start is OWN_VALENCE:
        return dict.fromkeys(tables, 0.0)
    kinds = {kind_of_element(atom.nuclear_charge) for atom in system.molecule.atoms}
    by_kind = {
        quantity: CALIBRATION["start"][name][start.name] for quantity, name in tables.items()
    }
    return {
        quantity: max(errors.get(kind, max(errors.values())) for kind in kinds)
        for quantity, errors in by_kind.items()
    }


def limits_of(settings: Settings) -> Limits:
    """Return the largest errors that are allowed against the basis-set limit."""
    limits = accuracy.limits_of(settings)
    if is_relative(str(settings.accuracy)):
        limits |= {
            quantity: to_hartree(DEFAULT_ACCURACY) for quantity in limits if quantity.unit == "meV"
        }
    return limits | {TOTAL: to_hartree(settings.total_accuracy or _FREE_TOTAL)}


def left_for_pruning(start: Start, system: System, request: Request) -> Limits:
    """Return what a start's own errors leave of each limit: √(limit² − own²).

    The two errors come from different shells, and so add up as random ones do.
    """
    limits, errors = limits_of(system.settings), own_errors(start, system, request)
    for quantity in errors:
        own = max(error for other, error in errors.items() if other.unit == quantity.unit)
        limits[quantity] = math.sqrt(limits[quantity] ** 2 - (own * quantity.size) ** 2)
    return limits


def request_for(system: System, start: Start | None = None) -> Request:
    """Return what is covered. With no word on the method, it is taken for a mean-field one."""
    request = accuracy.request_of(system, mean_field_unless_named=True)
    # Only an extra electron, or a Rydberg one, lives in the outer layers.
    is_compact = len(request.states) == 1 and system.charge >= 0 and system.multiplicity <= 2
    is_rough = is_compact and bool(start and start.trimmed)
    request = replace(request, compact_guide=is_compact, rough_fitting=is_rough)
    if _may_lose_valence(system, request):  # Such a hybrid orders the states as these methods do.
        return replace(request, keeps_parent=False, exact_exchange=(RANGE_SEPARATED,))
    return request


def _may_lose_valence(system: System, request: Request) -> bool:
    """Tell whether a correlated job is of the kind for which we know what valence shells are worth.

    Those are the singlets of one neutral closed shell, in a triple-zeta set or a larger one.
    """
    if not request.correlated or request.states != ((0, 1),) or system.settings.common:
        return False
    if request.photon_energies or request.intensities or (system.task or Task()).effects & FORCES:
        return False
    is_triple_zeta = all(
        max(shell.angular_momentum for shell in basis.shells) > 2
        for atom, basis in zip(system.molecule.atoms, system.bases, strict=True)
        if atom.nuclear_charge > 2 and basis.shells
    )
    kinds = {states.kind for states in request.excitations}
    return is_triple_zeta and kinds == {StateKind.SAME_SPIN}


def with_start(system: System) -> System:
    """Replace the sets that a job names by the start. Their potentials stay."""
    # A method that we cannot cover is refused first, whatever the job asks for.
    accuracy.check_task(system.task or Task(), system.settings)
    request, settings = request_for(system), system.settings
    _check_served(system, request)
    if not request.has_energies and not is_relative(str(settings.accuracy)):
        system = replace(system, settings=replace(settings, accuracy="1%"))
    # A diffuse electron asks less of the valence set, so its start is settled once it is found.
    loose = replace(system, settings=replace(settings, accuracy=DEFAULT_ACCURACY))
    start = cheapest_start(loose if may_be_diffuse(system, request) else system)
    system = with_layers(with_valence(system, start), start, first_layers(request))
    warnings = accuracy.check(system, request, limits_of(system.settings))
    return replace(system, warnings=(*system.warnings, *warnings))


def with_valence(system: System, start: Start) -> System:
    """Give each atom the start's valence set, unless the job keeps its own."""
    if not start.cardinal_number:
        return system
    bases = list(system.bases)
    for index, (atom, own) in enumerate(zip(system.molecule.atoms, system.bases, strict=True)):
        if atom.number and own.shells:
            valence = valence_set(atom, own.ecp, start.cardinal_number, index + 1)
            valence = with_outer_core(valence, atom.nuclear_charge)
            bases[index] = with_cartesian(valence, system.cartesian or False)
    system = replace(system, bases=tuple(bases))
    return replace(system, protected=system.shell_flags(False))


def with_layers(system: System, start: Start, layers: int) -> System:
    """Return the start with so many diffuse layers. What was protected stays so."""
    pairs = zip(system.molecule.atoms, system.bases, strict=True)
    return system.with_bases([layered(b, atom.number, layers, start.trimmed) for atom, b in pairs])


def with_other_start(system: System, start: Start, layers: int) -> System:
    """Exchange one start for another. What was protected stays so."""
    return system.with_bases(with_layers(with_valence(system, start), start, layers).bases)


def may_be_diffuse(system: System, request: Request) -> bool:
    """Tell whether a job is only about one more electron on a closed-shell neutral in vacuum.

    A solvent would answer to the electron's own field, which the neutral's guide cannot know. The
    members of a study share their shells by element, so that no one centre can have the outer ones.
    """
    if request.photon_energies or request.dielectric != 1 or system.settings.common:
        return False
    if kinds := {states.kind for states in request.excitations}:
        return kinds == {StateKind.ATTACHED} and request.states == ((0, 1),)
    return set(request.states) == {(0, 1), (-1, 2)}


def cheapest_start(system: System, request: Request | None = None) -> Start:
    """Return the first start whose own errors leave enough of the accuracy for the pruning."""
    request, limits = request or request_for(system), limits_of(system.settings)
    if request.correlated:
        return OWN_VALENCE
    may_trim = system.heavy_atoms >= _FEWEST_ATOMS_TO_TRIM and not request.keeps_parent
    may_trim &= not (system.charge < 0 and request.excitations)  # Those states fill every layer.
    for start in (own for own in STARTS if may_trim or not own.trimmed):
        errors = own_errors(start, system, request)
        worst = max(
            errors, key=lambda quantity: errors[quantity] * quantity.size / limits[quantity]
        )
        if errors[worst] * worst.size <= _LARGEST_SHARE * limits[worst]:
            return start
    raise InputError(
        f"--basis auto cannot meet --accuracy {system.settings.accuracy}: its largest starting set "
        f"is itself about {errors[worst]:.2g} {worst.unit} from the limit. Give "
        f"{finest_accuracy(errors[worst]):.2g}{worst.unit} or more, or {OWN_SET}."
    )


def finest_accuracy(own_error: float) -> float:
    """Return the accuracy that a start of this error still serves, when rounded to two digits."""
    return 1.05 * own_error / _LARGEST_SHARE


def first_layers(request: Request) -> int:
    """Guess how many layers it takes to show that the outermost is not needed.

    A wrong guess costs one more guide. The excited states of anions, and those of functionals with
    little exact exchange, are seldom all bound, and then get the usual layers.
    """
    kinds = {states.kind for states in request.excitations} - {StateKind.IONISED}
    if request.states[0][0] < 0 or not kinds:
        return USUAL_LAYERS
    if StateKind.ATTACHED in kinds:  # A dipole may bind the lowest, but only far out.
        return MOST_LAYERS - 1
    has_rydberg_series = min(request.exact_exchange) >= 0.5
    return USUAL_LAYERS + 1 if has_rydberg_series else USUAL_LAYERS


def _check_served(system: System, request: Request) -> None:
    if any(basis.gth_core is not None for basis in system.bases):
        raise InputError(
            "--basis auto has no starting set for GTH pseudopotentials. Make it an all-electron "
            "job, or leave out --basis auto to cure it in its own set."
        )
    if request.monomers:
        raise InputError(
            "--basis auto does not know the limit of an interaction energy. For this job, "
            f"{OWN_SET}."
        )
    if not (request.has_energies or request.photon_energies):
        raise InputError(
            "--basis auto chooses a basis for excited states, attachment or detachment energies, "
            "or polarisabilities, and none is asked for. Add --excitations N, --state -1,2 or "
            f"--polarisability. For a ground state alone, {OWN_SET}."
        )
    if not request.states_only and _is_bare_cation(system):
        raise InputError(
            "--basis auto does not know the limit for a bare cation. Its starting sets were made "
            "for neutral atoms, and this ion's excitations and polarisability need tighter shells. "
            f"Please {OWN_SET}."
        )


def _is_bare_cation(system: System) -> bool:
    """Tell whether it is a cation of one atom, or one with nothing but the cores of its atoms."""
    numbers = [atom.nuclear_charge for atom in system.molecule.atoms if atom.nuclear_charge]
    outer_electrons = sum(number - _noble_gas_core(number) for number in numbers)
    return system.charge > 0 and (len(numbers) == 1 or system.charge >= outer_electrons)


def _noble_gas_core(number: int) -> int:
    return max(core for core in (0, 2, 10, 18, 36, 54, 86) if core <= number)
