"""What a job computes, in terms that all programs share.

Each program has a table that gives the `Effect` of its keywords. A reader notes the keywords that
it meets, and the rest of the package acts on the resulting `Task`, whatever the program.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, Flag, auto
from functools import reduce
from operator import or_

from cholbasis.model.facts import Fact, Origin
from cholbasis.model.functionals import Functional


class Effect(Flag):
    """What a keyword asks for. A keyword with several effects joins them with `|`."""

    NONE = 0
    """It has no bearing on the choice of a basis: output, memory, convergence and the like."""

    # The level of theory.
    HARTREE_FOCK = auto()
    DFT = auto()
    CORRELATED = auto()
    """Perturbation theory, coupled cluster, CI, ADC, SAPT and double hybrids."""
    BEYOND_MP2 = auto()
    """Beside CORRELATED: it needs integrals over four virtual orbitals, which magnify errors."""
    MULTIREFERENCE = auto()
    UNKNOWN_METHOD = auto()

    # Other states.
    EXCITED_STATES = auto()
    """Ionised and electron-attached states too. `Task.excitations` says how many."""
    CORE_EXCITATIONS = auto()

    # Properties.
    POLARISABILITY = auto()
    HYPERPOLARISABILITY = auto()
    MAGNETIC_RESPONSE = auto()
    """NMR shieldings and couplings, magnetisabilities, and EPR parameters."""
    RAMAN = auto()
    OPTICAL_ACTIVITY = auto()
    OTHER_RESPONSE = auto()
    INTERACTION_ENERGY = auto()
    """A counterpoise, SAPT or similar job. `Molecule.fragments` has the fragments."""

    # The nuclei and their surroundings.
    GRADIENT = auto()
    MOVES_ATOMS = auto()
    """An optimisation, a scan, a reaction path or dynamics."""
    FREQUENCIES = auto()
    """Their thermochemistry also depends on the symmetry number."""
    SOLVENT = auto()

    # The frame and the point group.
    FIELD = auto()
    POINT_CHARGES = auto()
    USES_SYMMETRY = auto()
    """It names a point group, or counts states or orbitals by irreducible representation."""
    USES_FRAME = auto()
    """It takes or prints something along the axes, such as multipoles or a grid of points."""
    UNKNOWN_OPTION = auto()
    """It cannot change the molecule or the basis, but we do not know what else it does."""

    # What bears only on how the job is written back. These never reach the `Task`.
    DECONTRACTS = auto()
    """It builds a relativistic Hamiltonian in the primitives of the basis."""
    RELATIVISTIC = auto()
    """Another relativistic Hamiltonian, such as ZORA."""
    BY_LABEL = auto()
    """It gives atoms something by label or kind, such as a grid. See `Job.by_element`."""

    # What we refuse.
    OWN_BASIS = auto()
    """A method that brings basis sets of its own, such as G4 or r2SCAN-3c."""
    OTHER_GEOMETRY = auto()
    """It takes the geometry or the basis from elsewhere, or changes them in a way we cannot see."""


MEAN_FIELD = Effect.HARTREE_FOCK | Effect.DFT
FORCES = Effect.GRADIENT | Effect.MOVES_ATOMS | Effect.FREQUENCIES
"""For these, --accuracy keeps the unaugmented set whole. Its measurements have the figures."""
METHODS = MEAN_FIELD | Effect.CORRELATED | Effect.MULTIREFERENCE | Effect.UNKNOWN_METHOD

DESCRIPTIONS = {
    Effect.HARTREE_FOCK: "Hartree-Fock",
    Effect.DFT: "DFT",
    Effect.CORRELATED: "a correlated method",
    Effect.BEYOND_MP2: "a correlated method",
    Effect.MULTIREFERENCE: "a multireference method",
    Effect.UNKNOWN_METHOD: "a method that we do not know",
    Effect.EXCITED_STATES: "excited states",
    Effect.CORE_EXCITATIONS: "core excitations",
    Effect.POLARISABILITY: "a polarisability",
    Effect.HYPERPOLARISABILITY: "a hyperpolarisability",
    Effect.MAGNETIC_RESPONSE: "magnetic properties",
    Effect.RAMAN: "Raman intensities",
    Effect.OPTICAL_ACTIVITY: "optical activity",
    Effect.OTHER_RESPONSE: "a response property",
    Effect.INTERACTION_ENERGY: "an interaction energy",
    Effect.GRADIENT: "a gradient",
    Effect.MOVES_ATOMS: "moving atoms",
    Effect.FREQUENCIES: "frequencies",
    Effect.SOLVENT: "a solvent",
    Effect.FIELD: "a field",
    Effect.POINT_CHARGES: "point charges",
    Effect.USES_SYMMETRY: "use of the point group",
    Effect.USES_FRAME: "quantities along the axes",
    Effect.UNKNOWN_OPTION: "an option that we do not know",
}
"""How summaries and errors name each effect."""

FOR_EDITORS = Effect.DECONTRACTS | Effect.RELATIVISTIC | Effect.BY_LABEL
INDIFFERENT_TO_LABELS = ~(Effect.BY_LABEL | Effect.UNKNOWN_METHOD | Effect.UNKNOWN_OPTION)
"""A keyword with only these effects is known not to mind if atoms of one element differ."""

_INDEPENDENT_OF_FRAME = (
    MEAN_FIELD | Effect.CORRELATED | Effect.BEYOND_MP2 | Effect.INTERACTION_ENERGY | Effect.SOLVENT
)
"""A job with only these effects yields a ground state's energy, however the molecule is turned."""


class Level(Enum):
    MEAN_FIELD = auto()
    CORRELATED = auto()
    MULTIREFERENCE = auto()
    UNKNOWN = auto()


class StateKind(Enum):
    """How the states that a job asks for differ from its reference state."""

    SAME_SPIN = "excited"
    """Singlets from a closed shell; from an open shell, states of its own spin projection."""
    TRIPLET = "triplet"
    """Triplets from a closed shell."""
    SPIN_FLIP = "spin-flip"
    IONISED = "ionised"
    ATTACHED = "electron-attached"


@dataclass(frozen=True, slots=True)
class Finding:
    """A keyword of the input, and what it asks for."""

    effect: Effect
    keyword: str
    """As the input spells it. That of `Effect.DFT` is a `Functional.word`."""
    where: str
    """The file and the line."""
    origin: Origin = Origin.JOB


@dataclass(frozen=True, slots=True)
class Excitations:
    """One request for excited states."""

    kind: StateKind
    count: int
    """How many states, over all irreducible representations unless `in_each_irrep` is set.

    It is 0 if the number is unknown.
    """
    by_irrep: tuple[int, ...] = ()
    """If the input gives a number for each irreducible representation, these. They sum to `count`.

    Their order is the program's. A request for one named irreducible representation has one number.
    """
    in_each_irrep: bool = False
    """`count` states are computed in every irreducible representation of the Abelian group."""
    spread_over_irreps: bool = False
    """The program shares `count` evenly among the irreducible representations, as Psi4 does."""

    @property
    def is_by_irrep(self) -> bool:
        return bool(self.by_irrep or self.in_each_irrep or self.spread_over_irreps)

    def __str__(self) -> str:
        count = self.count or "an unknown number of"
        text = f"{count} {self.kind.value} {'state' if self.count == 1 else 'states'}"
        if self.in_each_irrep:
            return f"{text} in each irrep"
        return f"{text} by irrep" if self.by_irrep else text


Solvent = float | str
"""A dielectric constant, or a name that is left to the Minnesota solvent database."""
VACUUM = 1.0
UNKNOWN_SOLVENT = "unknown"


@dataclass(frozen=True, slots=True)
class Facts:
    """The numbers on which an accuracy rests, from all steps of a job. Every reader gives all."""

    functionals: tuple[Fact[Functional], ...]
    states: tuple[Fact[Excitations], ...]
    solvents: tuple[Fact[Solvent], ...]
    """A step in vacuum may have one too."""
    photon_energies: tuple[Fact[float], ...]
    """In hartree, of response properties. There are none if all are static."""


NO_FACTS = Facts((), (), (), ())


@dataclass(frozen=True, slots=True)
class Threshold:
    """The user's own threshold for linear dependence, on the eigenvalues of the overlap."""

    value: float
    setting: str
    """As the input spells it, such as `IOp(3/59=5)`."""
    where: str
    written: bool = True
    """False for the program's default in a step where we cannot lower it. `setting` says why."""


@dataclass(frozen=True, slots=True)
class PointCharge:
    charge: float
    position: tuple[float, float, float]
    """In bohr, in the frame of the molecule's atoms."""


@dataclass(frozen=True, slots=True)
class Task:
    """What a job computes in all its steps, as far as it bears on the choice of a basis."""

    findings: tuple[Finding, ...] = ()
    facts: Facts = NO_FACTS
    other_states: tuple[tuple[int, int], ...] = ()
    """The charge and multiplicity of later steps, where they differ from the first."""
    threshold: Threshold | None = None
    """If the steps have several, the highest."""
    keyword_threshold: Threshold | None = None
    """The default that a keyword of the job brings in place of the program's. We can lower it."""
    point_charges: tuple[PointCharge, ...] = ()
    """Those around the molecule. Empty if the job has none, or if we could not read them all."""
    may_discard_below: float | None = None
    """The threshold at which the program's own discarding of eigenvectors is a sound cure."""
    ignores_symmetry: bool = False
    """Every step tells the program neither to use symmetry nor to turn the molecule."""
    is_relativistic: bool = False
    """It has a scalar-relativistic Hamiltonian, such as X2C, DKH or ZORA."""

    @property
    def excitations(self) -> tuple[Excitations, ...]:
        return tuple(dict.fromkeys(fact.value for fact in self.facts.states))

    @property
    def photon_energies(self) -> tuple[float, ...]:
        """In hartree, at which response properties are computed. Empty for static ones."""
        energies = (fact.value for fact in self.facts.photon_energies)
        return tuple(dict.fromkeys(filter(None, energies)))

    @property
    def solvent(self) -> str | None:
        """The dielectric constant or the name of the first solvent. None in vacuum."""
        solvents = (fact.value for fact in self.facts.solvents if fact.value != VACUUM)
        return next(map(str, solvents), None)

    @property
    def effects(self) -> Effect:
        return reduce(or_, (finding.effect for finding in self.findings), Effect.NONE)

    def asks_for(self, effects: Effect) -> Finding | None:
        """Return the first keyword that has any of these effects."""
        return next((finding for finding in self.findings if finding.effect & effects), None)

    @property
    def level(self) -> Level:
        """The most demanding level of theory among the job's methods."""
        effects = self.effects
        if Effect.MULTIREFERENCE in effects:
            return Level.MULTIREFERENCE
        if Effect.CORRELATED in effects:
            return Level.CORRELATED
        if Effect.UNKNOWN_METHOD in effects or not effects & MEAN_FIELD:
            return Level.UNKNOWN
        return Level.MEAN_FIELD

    def why_symmetry_matters(self) -> str | None:
        """Say why the job would change if its point group were lowered, or None if it would not.

        A program turns a molecule into the frame of its point group, and counts states and
        rotations by that group. Only a ground state's energy is sure to depend on neither.
        """
        if self.ignores_symmetry:
            return None
        finding = self.asks_for(~_INDEPENDENT_OF_FRAME)
        if finding is None:
            return None
        effect = next(iter(finding.effect & ~_INDEPENDENT_OF_FRAME))
        return f"it has {DESCRIPTIONS[effect]} ({finding.keyword})"

    def changes_without_symmetry(self) -> bool:
        """Tell whether a lower point group would change its results, and not only their axes."""
        counts_by_irrep = any(
            states.by_irrep or states.in_each_irrep or states.spread_over_irreps
            for states in self.excitations
        )
        fixed = Effect.FIELD | Effect.POINT_CHARGES | Effect.USES_SYMMETRY | Effect.FREQUENCIES
        return counts_by_irrep or bool(self.effects & fixed) or not self.findings

    def description(self) -> str:
        """Say in one line what was understood."""
        parts = []
        for effect in self.effects & ~Effect.BEYOND_MP2:
            finding = self.asks_for(effect)
            assert finding
            text, keyword = DESCRIPTIONS[effect], finding.keyword
            if effect is Effect.DFT and self.facts.functionals:
                keyword = self.facts.functionals[0].words
            if effect is Effect.EXCITED_STATES and self.excitations:
                text = " and ".join(map(str, self.excitations))
            parts.append(f"{text} ({keyword})")
        if not self.effects & METHODS:
            parts.insert(0, "no method that we know")
        if self.threshold:
            stated = self.threshold
            text = f"threshold of {stated.value:g} ({stated.setting})"
            parts.append(f"its own {text}" if stated.written else f"a {text}")
        return ", ".join(parts)
