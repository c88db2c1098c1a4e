"""What every program's writer provides, and the notation that several of them share."""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar, Literal

from cholbasis.errors import FormatError
from cholbasis.model.demands import THRESHOLD_MARGIN, BasisLimits, Thresholds
from cholbasis.model.shells import LETTERS, Ecp, Shell
from cholbasis.programs.writing.methods import PURE_FUNCTIONALS
from cholbasis.programs.writing.specification import Kind, Specification

_MOST_STORED = 150
"""Up to so many functions the integrals take under 1 GB, and storing them is much faster."""
CHARGE = r"(?:(?P<charge>[-+]?[0-9]+)|\{\{charge\}\})"
MULTIPLICITY = r"(?:(?P<multiplicity>[0-9]+)|\{\{multiplicity\}\})"
"""For a `state_pattern`: a number, or the placeholder in its place."""
NEEDS_FRAGMENTS = "it computes monomers, but the geometry has no fragments, which --fragment gives"


class Writer(ABC):
    """One program's syntax. Each part is a list of lines."""

    program: ClassVar[str]
    comment_sign: ClassVar[str] = "#"
    max_angular_momentum: ClassVar[int]
    method_names: ClassVar[dict[str, str]] = {}
    """The program's spelling of each method of `methods.METHODS` that we write for it."""
    placeholders: ClassVar[tuple[str, ...]] = ("geometry", "basis")
    """Those that a template must have."""
    spin_placeholder: ClassVar[str | None] = "multiplicity"
    """The one that states an open shell. None if we write that without a placeholder."""
    threshold_placeholder: ClassVar[str] = "keywords"
    """The one that sets the threshold for linear dependence."""
    state_pattern: ClassVar[str]
    """How a template would write out its state, with the groups `charge` and `multiplicity`."""
    threshold_syntax: ClassVar[str]
    """How an input sets the threshold 10⁻ⁿ, with {} for n."""
    bohr_pattern: ClassVar[str]
    """How a template would declare coordinates in bohr."""
    thresholds: ClassVar[Thresholds]
    safe_beyond_mp2: ClassVar[float] = 0.0
    """The smallest eigenvalue that its coupled cluster needs, if that is more than its SCF."""
    closest: ClassVar[float] = -1.0
    """It stops if two centres are within so many ångström."""
    crystals: ClassVar[Literal["none", "basis", "job"]] = "none"
    """What can be written for a crystal."""
    gth: ClassVar[bool] = False
    fits_by_default: ClassVar[bool] = False
    """Without our keywords, it fits densities."""
    centre_label: ClassVar[str] = ""
    """The label of a centre that we add to a geometry. Empty if this program gets none."""
    takes_centre_beside_ecp: ClassVar[bool] = True
    reads_neutral: ClassVar[str] = "read its orbitals as the guess"
    """The words of our advice on how to start an anion from its neutral in this program."""

    def __init__(self, spec: Specification) -> None:
        self.spec = spec
        self.direct = spec.functions > _MOST_STORED
        self.method = spec.method and self.method_names.get(spec.method, spec.method)
        self.template = ""
        """The user's template without its comments, if one is to be filled."""

    def limits(self) -> BasisLimits:
        return BasisLimits()

    @classmethod
    def thresholds_for(cls, is_beyond_mp2: bool) -> Thresholds:
        safe = max(cls.thresholds.safe, cls.safe_beyond_mp2 if is_beyond_mp2 else 0.0)
        return replace(cls.thresholds, safe=safe)

    def needs_lower_threshold(self) -> bool:
        """Tell whether the program's default threshold would discard an orbital."""
        least = self.spec.min_eigenvalue
        margin = THRESHOLD_MARGIN if self.spec.eigenvalue_as_seen else self._room()
        return least is None or least < margin * self.thresholds.default

    def threshold_digits(self) -> int:
        """Return n for the highest threshold 10⁻ⁿ that discards nothing, within the limits."""
        wanted = self.thresholds.default
        if self.needs_lower_threshold():
            wanted = (self.spec.min_eigenvalue or 0.0) / self._room()
        return math.ceil(round(-math.log10(max(wanted, self.thresholds.lowest)), 6))

    def _room(self) -> float:
        """Return how far below the smallest eigenvalue a threshold of ours must lie.

        That eigenvalue changes when atoms move, and with a program's norms of Cartesian functions.
        """
        is_cartesian = any(shell.cartesian for shell in self.spec.orbital)
        return 20.0 if is_cartesian or self.spec.moves_atoms else 2.0

    def next_steps(self) -> list[str]:
        """Say what a small eigenvalue asks of an input that we do not write whole."""
        least, thresholds = self.spec.min_eigenvalue, self.thresholds
        if least is None or least >= thresholds.default:
            return []
        floor = f"--min-eigenvalue {power_of_ten(max(thresholds.default, 1e-6))}"
        if least < max(thresholds.safe, thresholds.lowest):
            return [
                f"The kept functions are still nearly dependent, so {self.program}'s SCF may not "
                f"converge. Prune with {floor}."
            ]
        setting = self.threshold_syntax.format(self.threshold_digits())
        return [
            f"At its default threshold {self.program} would discard some combinations of "
            f"functions. Run it with {setting}, or prune with {floor}."
        ]

    def miscomputed(self) -> list[str]:
        """Say what of this basis the program is known to get wrong, although it runs."""
        return []

    def imprecise(self) -> list[str]:
        """Say what of this basis only some versions of the program get wrong."""
        return []

    def check(self) -> None:
        """Refuse by name whatever the program cannot be told."""
        spec = self.spec
        if spec.method and self.method_names and spec.method not in self.method_names:
            raise self.refusal(
                f"--job {spec.method}", f"Use --template, or one of {', '.join(self.method_names)}"
            )
        if spec.has_gth and not self.gth:
            raise self.refusal("a GTH pseudopotential, which this set needs", "Use cp2k or pyscf")
        if spec.crystal and (self.crystals == "none" or (spec.method and self.crystals != "job")):
            raise self.refusal(
                "a crystal's job", "Use cp2k or pyscf; or gaussian or nwchem for the basis alone"
            )
        if self.closest >= 0 and (pair := spec.too_close(self.closest)):
            raise self.refusal(
                f"centres as close as {pair[0]} and {pair[1]}", "Use pyscf, or move them"
            )
        highest = max(shell.angular_momentum for shell in spec.orbital | spec.fitting)
        if highest > self.max_angular_momentum:
            raise self.refusal(
                f"{LETTERS[highest]} shells (l = {highest}; it goes up to "
                f"l = {self.max_angular_momentum})",
                "Use a smaller basis set or another format",
            )
        self.cartesian()
        if spec.method and spec.fitting and (spec.role == "rifit") != (spec.method == "mp2"):
            raise self.refusal(
                f"--job {spec.method} with a fitting basis of role {spec.role}",
                "An rifit set serves mp2; jkfit and jfit sets serve the SCF",
            )
        if spec.role == "jfit" and spec.method and spec.method not in PURE_FUNCTIONALS:
            raise self.refusal(
                f"--job {spec.method} with a jfit set, which does not fit exchange",
                "Use a pure functional such as pbe, a jkfit set, or --template",
            )

    def check_new_job(self) -> None:
        """Refuse what only an input that we write ourselves cannot express."""
        return

    def cartesian(self) -> bool:
        """Tell whether the shells from d on are Cartesian, for a program with one switch."""
        return self.all_cartesian(self.spec.orbital | self.spec.fitting, "in one job")

    def all_cartesian(self, shells: Iterable[Shell], scope: str) -> bool:
        found = {(s.cartesian, s.angular_momentum) for s in shells if s.angular_momentum > 1}
        kinds = dict(sorted(found, reverse=True))
        if len(kinds) > 1:
            raise self.refusal(
                f"mixed pure and Cartesian shells {scope} "
                f"(pure {LETTERS[kinds[False]]}, Cartesian {LETTERS[kinds[True]]})",
                "Choose one with --spherical or --cartesian",
            )
        return True in kinds

    def refusal(self, what: str, way_out: str) -> FormatError:
        return FormatError(f"the {self.program} format cannot express {what}. {way_out}.")

    def check_template(self, text: str) -> None:
        """Refuse a filled template, less its comments, that would mean something else."""
        if re.search(self.bohr_pattern, text, re.IGNORECASE | re.MULTILINE):
            raise FormatError("it reads coordinates in bohr, but they are written in angstrom")

    def template_says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.template, re.IGNORECASE | re.MULTILINE))

    def states_in_template(self) -> tuple[list[int], list[int]]:
        """Return the charges and the multiplicities that the template writes out as numbers."""
        found = re.finditer(self.state_pattern, self.template, re.IGNORECASE | re.MULTILINE)
        groups = [match.groupdict() for match in found]
        charges, multiplicities = (
            [int(group[name]) for group in groups if group.get(name)]
            for name in ("charge", "multiplicity")
        )
        return charges, multiplicities

    def way_to_any(self, name: str) -> str:
        """Say how a template serves every `charge`, or every `multiplicity`."""
        return f"it needs {{{{{name}}}}} in that place"

    def template_keywords(self) -> list[str]:
        """Fill {{keywords}}, with the reference and the guess unless the template has its own."""
        return self.keywords()

    def template_basis(self) -> list[str]:
        return self.basis()

    def name_in_template(self, name: str, line_before: str) -> str:
        """Spell {{name}}, which follows `line_before` on its line."""
        return name

    def completed_template(self, text: str, newline: str) -> str:
        """Add to the filled template what no placeholder has a place for."""
        return text

    def with_neutral_first(self, text: str) -> str | None:
        """Make a finished input start its anion from the neutral's orbitals, if we can."""
        return None

    def advice_on_neutral(self) -> str:
        """Say how to start the anion from its neutral, where we cannot write that guess."""
        return (
            "from another guess than its neutral, the anion's SCF may end in an unbound state. Run "
            f"Hartree-Fock for the neutral in this basis, and {self.reads_neutral}."
        )

    def doubts_about_template(self) -> list[str]:
        """Say what a job of ours would have, and this template cannot be given."""
        return []

    def comment(self, paragraphs: Sequence[str]) -> list[str]:
        return [f"{self.comment_sign} {line}" for p in paragraphs for line in comment_lines(p)]

    @abstractmethod
    def advice(self) -> list[str]:
        """Say what the input must also contain, and which initial guess to use."""

    @abstractmethod
    def geometry(self) -> list[str]:
        """Write the lines of the atoms, in ångström."""

    @abstractmethod
    def basis(self) -> list[str]: ...

    def cell(self) -> list[str]:
        return []

    def ecp(self) -> list[str]:
        """Write the ECPs, unless the program has them within the basis."""
        return []

    def keywords(self) -> list[str]:
        """Write the settings without which the basis would mean something else."""
        return []

    @abstractmethod
    def file(self, header: list[str]) -> list[str]:
        """Write the whole output, which is a job if a method is given."""

    def atom_lines(self, label: Callable[[Kind], str], indent: str = "") -> list[str]:
        return [
            f"{indent}{label(kind):<10}" + "".join(f" {round(x, 12) + 0.0:19.12f}" for x in xyz)
            for kind, xyz in self.spec.centres
        ]


@lru_cache(maxsize=256)
def comment_lines(text: str) -> list[str]:
    """Wrap text into lines that can end no comment, and open nothing, in any program."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    # An apostrophe stays only within a word, as in "Psi4's", where it cannot make a triple quote.
    harmful = r"(?!(?<=\w)'s\b)[^-A-Za-z0-9 .,:=+*/()_<>%^]|\*{4,}"
    text = re.sub(harmful, "?", " ".join(text.split()))
    return textwrap.wrap(text, 76, subsequent_indent="  ", break_on_hyphens=False)


def power_of_ten(value: float) -> str:
    """Write a threshold as users do: 1e-7, not 1e-07."""
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits.rstrip('0').rstrip('.') or 0}e{int(exponent)}"


def real(value: float) -> str:
    """Write every digit of a number, with the decimal point that Fortran needs."""
    return re.sub(r"^(-?\d)E", r"\1.0E", repr(value).upper())


@lru_cache(maxsize=4096)
def primitive_lines(shell: Shell) -> list[str]:
    pairs = zip(shell.exponents, shell.coefficients, strict=True)
    return [f" {real(a):>22} {real(c):>22}" for a, c in pairs]


def general_contraction(shells: Sequence[Shell]) -> list[list[float]]:
    """Tabulate shells of one l: each exponent, from the largest, with its coefficient in each."""
    rows = {a: [a] + [0.0] * len(shells) for shell in shells for a in shell.exponents}
    for column, shell in enumerate(shells, 1):
        for a, c in zip(shell.exponents, shell.coefficients, strict=True):
            rows[a][column] += c
    return sorted(rows.values(), reverse=True)


def letter(momentum: int) -> str:
    return LETTERS[momentum].upper()


def gaussian_shells(shells: Iterable[Shell], name: Callable[[int], str] = letter) -> list[str]:
    """Write shells as Gaussian, Q-Chem and Psi4 take them, with the closing stars."""
    lines = []
    for shell in shells:
        lines.append(f"{name(shell.angular_momentum)} {len(shell.exponents)} 1.00")
        lines += primitive_lines(shell)
    return [*lines, "****"]


def gaussian_ecp(name: str, ecp: Ecp) -> list[str]:
    """Write an ECP as Gaussian, Q-Chem and Psi4 take it."""
    top = LETTERS[len(ecp.semilocal)]
    lines = [f"{name} {len(ecp.semilocal)} {ecp.core_electrons}"]
    channels = [(top, ecp.local)]
    channels += [(f"{LETTERS[n]}-{top}", terms) for n, terms in enumerate(ecp.semilocal)]
    for title, terms in channels:
        lines += [f"{title} potential", f" {len(terms)}"]
        lines += [f" {n} {real(a):>22} {real(c):>22}" for n, a, c in terms]
    return lines
