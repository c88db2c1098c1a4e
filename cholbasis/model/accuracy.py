"""An accuracy that is asked for, and the estimates that answer it. Energies are in hartree."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from enum import Enum
from itertools import combinations
from typing import TYPE_CHECKING

from cholbasis.errors import InputError, excerpt
from cholbasis.model import photons
from cholbasis.model.quantities import DIFFERENCE, EXCITATION, QUANTITIES, TOTAL, Quantity
from cholbasis.model.quantities import MEV as MEV
from cholbasis.model.quantities import PERCENT as PERCENT
from cholbasis.model.task import Excitations, PointCharge, StateKind

if TYPE_CHECKING:  # It loads NumPy, which --help does without.
    from cholbasis.model.molecule import Fragment

KCAL_PER_MOL = 1 / 627.509474
_ENERGY_UNITS = {
    "meV": MEV,
    "eV": 1e3 * MEV,
    "mEh": 1e-3,
    "kcal/mol": KCAL_PER_MOL,
    "kJ/mol": 1 / 2625.499639,
}
DEFAULT_FLOOR = 1e-6
LOWEST_FLOOR = 1e-7
"""Where the usual floor leaves too few shells. Psi4, NWChem and PySCF still converge at it."""
MAX_EXCITATIONS = 50
MAX_STATES = 8
MAX_PHOTON_ENERGIES = 20

EXCITATION_KINDS = {
    "same-spin": StateKind.SAME_SPIN,
    "triplet": StateKind.TRIPLET,
    "spin-flip": StateKind.SPIN_FLIP,
    "ionised": StateKind.IONISED,
    "attached": StateKind.ATTACHED,
}
"""The values of --excitation-kind."""
KIND_NAMES = {kind: name for name, kind in EXCITATION_KINDS.items()}
CORRELATED = "correlated"
"""The name that stands for any method beyond Hartree–Fock and DFT."""

State = tuple[int, int]
"""Charge and multiplicity."""

_QUANTITY = re.compile(
    r"""
    [ ]* (?P<number> (?: [0-9]+ (?:\.[0-9]*)? | \.[0-9]+ ) (?: [eE][-+]?[0-9]{1,3} )? )
    [ ]* (?P<unit> [A-Za-z/%]+ ) [ ]*
    """,
    re.VERBOSE,
)


def _quantity(text: str, units: dict[str, float]) -> float | None:
    """Read a number with one of these units, such as `10meV`."""
    found = _QUANTITY.fullmatch(str(text))
    for name, size in units.items():
        if found and found["unit"].lower() == name.lower():
            return float(found["number"]) * size
    return None


def is_relative(accuracy: str) -> bool:
    """Tell whether an accuracy is a percentage, which bounds polarisabilities."""
    return str(accuracy).rstrip().endswith("%")


def to_hartree(text: str, option: str = "--accuracy") -> float:
    """Read an energy with its unit, such as `10meV`."""
    value = _quantity(text, _ENERGY_UNITS)
    if value is None:
        other = ", or for a polarisability one such as 1%" if option == "--accuracy" else ""
        raise InputError(
            f"{option} {excerpt(str(text))} is not an energy with its unit. "
            f"Give one such as 10meV, in {', '.join(_ENERGY_UNITS)}{other}."
        )
    if not 0.00999 * MEV <= value <= 10_001 * MEV:
        raise InputError(f"{option} {text} is out of range. Give 0.01meV to 10eV.")
    return value


def accuracy_value(text: str) -> float:
    """Read the value of --accuracy: an energy in hartree, or a percentage as a fraction."""
    value = _quantity(text, {"%": PERCENT})
    if value is None:
        return to_hartree(text)
    if not 0.00999 * PERCENT <= value <= 10.001 * PERCENT:
        raise InputError(f"--accuracy {text} is out of range. Give 0.01% to 10%.")
    return value


def photon_energy(text: str) -> float:
    """Read the value of --photon-energy, such as `589nm`, `2.1eV` or `0.0773au`."""
    wavelength = _quantity(text, {"nm": 1.0})
    if wavelength:
        return photons.photon_energy(wavelength, "nm")
    value = _quantity(text, _ENERGY_UNITS | {"au": 1.0, "Eh": 1.0})
    if value is None:
        raise InputError(
            f"--photon-energy {excerpt(str(text))} is neither an energy nor a wavelength. "
            "Give one such as 589nm, 2.1eV or 0.0773au."
        )
    return value


def covered_states(stated: State, named: tuple[State, ...], electrons: int) -> tuple[State, ...]:
    """List the job's own state, its usual partner, and the named states.

    An anion's partner has one electron fewer, and that of a neutral high-spin state has the lowest
    multiplicity. A named state of the partner's charge takes its place.
    """
    charge, multiplicity = stated
    for other, spin in named:
        left = electrons + charge - other
        if not 0 <= spin - 1 <= left or (left + spin) % 2 == 0:
            raise InputError(
                f"--state {other},{spin}: charge {other} leaves {left} electrons, which cannot "
                f"have multiplicity {spin}. Give CHARGE,MULTIPLICITY, as in 0,1."
            )
    partners = []
    if charge < 0:
        partners = [(charge + 1, multiplicity - 1 if multiplicity > 1 else 2)]
    elif charge == 0 and multiplicity > 2:
        partners = [(0, 2 - multiplicity % 2)]
    others = {state[0] for state in named if state != stated}
    return tuple(dict.fromkeys([stated, *(p for p in partners if p[0] not in others), *named]))


def four_digits(value: float) -> float:
    """Round away the last digits, which depend on the BLAS."""
    return float(f"{value:.3e}")


def in_mev(energy: float) -> float:
    return four_digits(energy / MEV)


def amount(value: float, unit: str, sign: str = "") -> str:
    """Write an estimate in `meV` or `%` with the digits that it deserves."""
    digits = 0 if abs(value) >= 10 else 1 if abs(value) >= 1 or unit == "meV" else 2
    return f"{value:{sign}.{digits}f}".removesuffix(".0") + f" {unit}"


def state_name(state: State) -> str:
    return f"charge {state[0]}, multiplicity {state[1]}"


@dataclass(frozen=True, slots=True)
class PropertyError:
    """The estimated error of one property, such as a polarisability at one frequency."""

    name: str
    """Its key in JSON and in a scan, such as `polarisability`."""
    error: float
    """In `unit`."""
    unit: str
    """`meV` or `%`."""
    detail: str = ""
    """What a summary says after the figure."""


@dataclass(frozen=True, slots=True)
class CoveredJob:
    """What a job computes, of the things that an accuracy can cover."""

    method: str | None
    """`hf`, `correlated`, or a functional as the job spells it. None if nothing tells."""
    states: tuple[State, ...]
    """The job's own comes first."""
    excitations: tuple[Excitations, ...] = ()
    intensities: bool = False
    """Whether the oscillator strengths of the excitations are covered."""
    photon_energies: tuple[float, ...] = ()
    """Those at which the polarisability is covered, with 0 for the static one. Else empty."""
    monomers: tuple[Fragment, ...] = ()
    """Those whose interaction energy is covered, each with its charge and multiplicity."""
    dielectric: float = 1.0
    """The solvent's dielectric constant; 1 in vacuum."""
    point_charges: tuple[PointCharge, ...] = ()


@dataclass(frozen=True, slots=True)
class Reference:
    """What the errors of a basis from `--basis auto` are measured against."""

    name: str
    """Such as `the basis-set limit`."""
    energy_error: float
    """The start's own error against it, in a difference of energies."""
    polarisability_error: float
    """The same for a polarisability, in per cent."""

    @property
    def start_errors(self) -> dict[str, float]:
        """Both errors by their units, `meV` and `%`."""
        return {"meV": self.energy_error / MEV, "%": self.polarisability_error}

    def with_own_error(self, quantity: Quantity, error: float) -> float:
        """Add the start's own error to that of the pruning, in quadrature and in its unit."""
        own = self.start_errors[quantity.unit] if quantity.follows_accuracy else 0.0
        return four_digits(math.hypot(error, own))


class BindingKind(Enum):
    """What holds an anion's extra electron. Each value is that of the key `kind` in JSON."""

    VALENCE = "valence"
    DIPOLE = "dipole-bound"
    """It is diffuse, and the field of the neutral's charges binds it already in Hartree–Fock."""
    CORRELATION = "correlation-bound"
    """It is diffuse, and bound only since it polarises the neutral."""


@dataclass(frozen=True, slots=True)
class ElectronBinding:
    """An estimate of the vertical detachment energy of an anion."""

    kind: BindingKind
    energy: float
    """With correlation."""
    in_hartree_fock: float
    """It is not positive if Hartree–Fock does not bind the electron."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """How far results in the kept shells may lie from those in the whole basis."""

    states: tuple[State, ...] = ()
    """The job's own comes first."""
    totals: tuple[float, ...] = ()
    """For each state, the rise of its SCF energy."""
    allowances: tuple[float, ...] = ()
    """For each state, the correlation energy lost by those electrons that another state lacks."""
    excitations: tuple[float, ...] = ()
    """For each excitation energy of the first state, kind by kind from the lowest."""
    excitation_kinds: tuple[str, ...] = ()
    """For each of `excitations`, a key of `EXCITATION_KINDS`. Empty if all are of the same spin."""
    properties: tuple[PropertyError, ...] = ()
    """Of the first state."""
    mean_field_only: bool = False
    """The unaugmented set was not protected, so the basis is not fit for correlated methods."""
    reference: Reference | None = None
    """Where we chose the whole basis as well."""
    computation: CoveredJob | None = None
    """What the estimates are for. Results that were stored without it have None."""
    binding: ElectronBinding | None = None
    """Of the extra electron, if an anion is among the states."""

    def of_states_only(self) -> Estimate:
        """Return what still holds when another of the states is the job's own."""
        job = self.computation
        job = job and replace(
            job, excitations=(), intensities=False, photon_energies=(), monomers=()
        )
        return replace(self, excitations=(), excitation_kinds=(), properties=(), computation=job)

    def differences(self) -> list[tuple[State, State, float, float]]:
        """List each two states, the error of E(second) − E(first), and the larger allowance."""
        rows = zip(self.states, self.totals, self.allowances, strict=True)
        return [(a[0], b[0], b[1] - a[1], max(a[2], b[2])) for a, b in combinations(rows, 2)]

    def largest(self) -> dict[Quantity, float]:
        """Return the largest error of each quantity but the total energy, in its unit."""
        found = {}
        if pairs := self.differences():
            found[DIFFERENCE] = in_mev(max(abs(error) + more for *_, error, more in pairs))
        if self.excitations:
            found[EXCITATION] = in_mev(max(self.excitations))
        for estimate in self.properties:
            quantity = QUANTITIES[estimate.name]
            found[quantity] = max(estimate.error, found.get(quantity, 0.0))
        return found

    def worst(self, heavy_atoms: int) -> dict[str, float]:
        """Return the largest error of each kind that an accuracy bounds, named with its unit."""
        found = self.largest() | {TOTAL: in_mev(max(self.totals) / heavy_atoms)}
        return {quantity.column: error for quantity, error in found.items()}

    def from_reference(self) -> dict[str, float]:
        """Return the worst errors that --accuracy bounds, by unit, with the start's own in them."""
        assert self.reference
        found: dict[str, float] = {}
        for quantity, error in self.largest().items():
            if quantity.follows_accuracy:
                error = self.reference.with_own_error(quantity, error)
                found[quantity.unit] = max(error, found.get(quantity.unit, 0.0))
        return found

    def not_covered(self) -> str:
        """Say what the estimates are silent on."""
        text = "other states, and response properties such as polarisabilities"
        if any(estimate.name == "polarisability" for estimate in self.properties):
            text = "other states, and other response properties"
        return f"correlated methods, {text}" if self.mean_field_only else text
