"""Everything that decides which shells are kept."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any

from cholbasis.errors import InputError, excerpt
from cholbasis.model.accuracy import (
    DEFAULT_FLOOR,
    EXCITATION_KINDS,
    MAX_EXCITATIONS,
    MAX_PHOTON_ENERGIES,
    MAX_STATES,
    State,
    accuracy_value,
    photon_energy,
    to_hartree,
)
from cholbasis.model.levels import level_effect
from cholbasis.model.mesh import to_mesh

METHODS = ("invariant", "paper")
CRITERIA = ("max", "trace")
METRICS = ("overlap", "coulomb")
ROLES = ("orbital", "jkfit", "jfit", "rifit")
SYMMETRIES = ("d2h", "full")
UNITS = ("angstrom", "bohr")
AUTO = "auto"
"""The value of --basis that leaves the choice of the set to us."""
DEFAULT_ACCURACY = "50meV"
"""Under --basis auto."""
DEFAULT_TAU = 1e-6
DEFAULT_EPSILON = 1e-6
SCAN_TAUS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
SMALLEST_THRESHOLD = 1e-12
MAX_AUGMENT = 10
SCAN_FLOORS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
BY_FLOOR = "a crystal is pruned to the floor of --min-eigenvalue"
LEVEL_OF_THEORY = (
    "For a level of theory such as b3lyp, --job writes a whole input, and --level tells "
    "--accuracy what your job uses."
)
COVERAGE_OPTIONS = (
    "total_accuracy",
    "level",
    "excitation_kind",
    "per_irrep",
    "polarisability",
    "photon_energy",
    "allow_uncovered",
    "solvent",
    "intensities",
)
"""With --state and --excitations, the options that say what --accuracy covers."""
_INSTEAD_OF_ACCURACY = {
    "level": " To write a whole input for a method, give --job.",
    "state": " To write a job for each state, use 'cholbasis batch' with --each-state.",
}


@dataclass(frozen=True, slots=True)
class Settings:
    """Each field is the command-line option of the same name."""

    basis: tuple[str, ...]
    tau: float = DEFAULT_TAU
    method: str = "invariant"
    criterion: str = "max"
    metric: str = "overlap"
    role: str | None = None
    augment: int = 0
    cartesian: bool | None = None
    min_eigenvalue: float | None = None
    symmetry: str | None = None
    keep: tuple[str, ...] = ()
    keep_atoms: str | None = None
    charge: int | None = None
    multiplicity: int | None = None
    accuracy: str | None = None
    state: tuple[State, ...] = ()
    excitations: int = 0
    kmesh: str | None = None
    periodic: bool = False
    fragment: tuple[str, ...] = ()
    total_accuracy: str | None = None
    level: str | None = None
    excitation_kind: tuple[str, ...] = ()
    per_irrep: bool = False
    polarisability: bool = False
    photon_energy: tuple[str, ...] = ()
    allow_uncovered: bool = False
    solvent: str | None = None
    intensities: bool = False
    per_element: bool = False
    common: bool = False
    """An accuracy chooses one basis for a whole study. A τ that is common does not set this."""
    job: str | None = field(default=None, compare=False)
    """It tells --accuracy the level of theory. It belongs to the output, and is never stored."""
    accuracy_is_default: bool = field(default=False, compare=False)
    """--basis auto came without --accuracy, which may then follow an anion's binding energy."""

    def __post_init__(self) -> None:
        check_threshold("--tau", self.tau)
        if self.min_eigenvalue is not None:
            check_threshold("--min-eigenvalue", self.min_eigenvalue)
        check_choice("--method", self.method, METHODS, LEVEL_OF_THEORY)
        check_choice("--criterion", self.criterion, CRITERIA)
        check_choice("--metric", self.metric, METRICS)
        check_choice("--role", self.role or "orbital", ROLES)
        check_choice("--symmetry", self.symmetry or "d2h", SYMMETRIES)
        if not 0 <= self.augment <= MAX_AUGMENT:
            raise InputError(f"--augment {self.augment} is out of range. Give 0 to {MAX_AUGMENT}.")
        if self.metric == "coulomb" and self.role == "orbital":
            raise InputError(
                "--metric coulomb measures fitted densities, so it cannot prune for --role "
                "orbital. Leave out one of the two."
            )
        self.kept_atom_ranges()
        if self.automatic:
            self._prepare_automatic()
        self._check_accuracy()
        if self.kmesh:
            to_mesh(self.kmesh)
        if self.kmesh or self.periodic:
            self.check_crystal()

    def check_crystal(self) -> None:
        """Refuse the options that mean nothing for a crystal."""
        self.refuse_automatic("a crystal")
        self.refuse_overlap_rule(BY_FLOOR)
        reasons = {
            "accuracy": "its guide is a molecule's SCF",
            "symmetry": "all atoms of an element keep the same shells anyway",
            "keep_atoms": "all atoms of an element keep the same shells",
            "role": self.role != "orbital" and "only orbital sets are pruned",
        }
        for name, reason in reasons.items():
            if reason and getattr(self, name):
                option = name.replace("_", "-")
                raise InputError(f"--{option} does not apply to a crystal: {reason}. Leave it out.")

    def refuse_automatic(self, subject: str) -> None:
        if self.automatic:
            raise InputError(f"--basis auto does not serve {subject}. Name a set in its place.")

    def _prepare_automatic(self) -> None:
        if self.augment:
            raise InputError("--basis auto adds the diffuse layers itself. Leave out --augment.")
        if self.role not in (None, "orbital"):
            self.refuse_automatic("a fitting set")
        self.refuse_overlap_rule("--basis auto chooses the shells by their energy")
        if not self.accuracy:
            object.__setattr__(self, "accuracy", DEFAULT_ACCURACY)
            object.__setattr__(self, "accuracy_is_default", True)

    def _check_accuracy(self) -> None:
        if self.accuracy is None:
            for name in ("state", "excitations", *COVERAGE_OPTIONS):
                if getattr(self, name):
                    hint = _INSTEAD_OF_ACCURACY.get(name, "")
                    raise InputError(
                        f"--{name.replace('_', '-')} says what --accuracy covers. Give it too, as "
                        f"in --accuracy 10meV.{hint}"
                    )
            return
        accuracy_value(self.accuracy)
        if self.total_accuracy is not None:
            to_hartree(self.total_accuracy, "--total-accuracy")
        if self.level is not None:
            level_effect(self.level)
        for kind in self.excitation_kind:
            check_choice("--excitation-kind", kind, EXCITATION_KINDS)
        for text in self.photon_energy:
            photon_energy(text)
        if (
            not 0 <= self.excitations <= MAX_EXCITATIONS
            or len(self.state) > MAX_STATES
            or len(self.photon_energy) > MAX_PHOTON_ENERGIES
        ):
            raise InputError(
                f"--accuracy covers 0 to {MAX_EXCITATIONS} excitations, up to {MAX_STATES} states "
                f"and up to {MAX_PHOTON_ENERGIES} photon energies. Ask for fewer."
            )
        self.refuse_overlap_rule("--accuracy chooses the shells by their energy")

    def refuse_overlap_rule(self, reason: str) -> None:
        """Refuse the options that only pruning by τ knows."""
        for name in ("tau", "method", "criterion", "metric"):
            if getattr(self, name) != self.__dataclass_fields__[name].default:
                raise InputError(f"{reason}, so --{name} does not apply. Leave it out.")

    @property
    def automatic(self) -> bool:
        """Whether we choose the starting set, and measure the accuracy from the limit."""
        return self.named_sets != self.basis

    @property
    def named_sets(self) -> tuple[str, ...]:
        """The values of --basis but `auto`. Beside it, they stand for the job's own sets."""
        return tuple(name for name in self.basis if name.strip().lower() != AUTO)

    @property
    def floor(self) -> float | None:
        """The least value that the overlap's smallest eigenvalue may have."""
        return self.min_eigenvalue or (DEFAULT_FLOOR if self.accuracy or self.periodic else None)

    def changed(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        own = (f for f in fields(self) if f.compare and getattr(self, f.name) != f.default)
        return {f.name: getattr(self, f.name) for f in own}

    def kept_atom_ranges(self) -> list[range]:
        """Return the atom numbers of `keep_atoms`, which count from 1."""
        return [] if self.keep_atoms is None else atom_ranges("--keep-atoms", self.keep_atoms)


def atom_ranges(option: str, text: str) -> list[range]:
    """Read a list of atom numbers such as `1-3,7`."""
    ranges = []
    for part in text.split(","):
        found = re.fullmatch(r" *([0-9]{1,9}) *(?:- *([0-9]{1,9}) *)?", part)
        numbers = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not numbers or 0 in numbers:
            raise InputError(
                f"{option}: {excerpt(part)} is not an atom number or a rising range. "
                "Count from 1, as in 1-3,7."
            )
        ranges.append(numbers)
    return ranges


def check_threshold(option: str, value: float) -> None:
    if not SMALLEST_THRESHOLD <= value < 1:
        raise InputError(
            f"{option} {value:g} is out of range. Give at least {SMALLEST_THRESHOLD:g}, below "
            "which there is only rounding error, and less than 1."
        )


def check_choice(option: str, value: str, choices: Collection[str], hint: str = "") -> None:
    if value not in choices:
        raise InputError(
            f"{option} {value!r} is unknown. Choose from {', '.join(choices)}. {hint}".rstrip()
        )
