"""ORCA: NewGTO after each atom of the coordinate block."""

from __future__ import annotations

import re
from typing import ClassVar

from cholbasis.errors import FormatError
from cholbasis.model.demands import BasisLimits, Thresholds
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.molecule import BOHR, Atom
from cholbasis.model.shells import LETTERS, Ecp, Shell
from cholbasis.programs.reading.fragment_numbers import fragment_numbers
from cholbasis.programs.writing.methods import BEYOND_MP2, FUNCTIONALS, PURE_FUNCTIONALS
from cholbasis.programs.writing.specification import Content
from cholbasis.programs.writing.writer import (
    CHARGE,
    MULTIPLICITY,
    NEEDS_FRAGMENTS,
    Writer,
    letter,
    primitive_lines,
    real,
)

SCREENING = ("Thresh 1e-13", "TCut 1e-15")
"""The settings of %scf that go with a low threshold."""
NEW_FITTING_SET = {"jfit": "NewAuxJGTO", "jkfit": "NewAuxJKGTO", "rifit": "NewAuxCGTO"}
_APPROXIMATION = {"orbital": ["NoRI"], "jfit": ["RI"], "jkfit": ["RIJK"], "rifit": []}
_SAME_NAME = """hf mp2 mp3 cisd qcisd qcisd(t) ccsd ccsd(t) b2plyp pbe revpbe blyp olyp pw91 tpss
r2scan bhandhlyp pbe0 tpssh m06 cam-b3lyp wb97 wb97x wb97x-v wb97m-v""".split()
_FROM_LIBXC = ("pade", "pbesol", "bp86", "b3pw91", "m05-2x", "m11", "mn15", "hse06")
"""These are put together in %method. ORCA's own BP86 has another local correlation."""
_OWN_GUESS = r"\b(moread|hcore|hueckel|patom|pmodel|guess)\b"
_FRAGMENT_JOB = r"(?im)^\s*(!.*\b(led|hfld|eda|bsse)\b|% *eda\b)"


class Orca(Writer):
    program = "ORCA"
    max_angular_momentum = 6
    # Manual, "Density Functional Theory". Its plain B3LYP has VWN5 as the local correlation.
    method_names: ClassVar[dict[str, str]] = (
        {name: name for name in _SAME_NAME}
        | {"lda": "VWN5", "b3lyp": "B3LYP/G", "b3lyp5": "B3LYP", "scan": "SCANfunc"}
        | {"m06-l": "M06L", "m06-2x": "M062X"}
        | {name: FUNCTIONALS[name].lower() for name in _FROM_LIBXC}
    )
    placeholders = ("geometry",)
    centre_label = "H:"
    reads_neutral = "read its .gbw file with MORead and %moinp"
    bohr_pattern = r"\bbohrs\b"
    state_pattern = rf"^\s*\* *xyz +{CHARGE} +{MULTIPLICITY}"
    threshold_syntax = "SThresh 1e-{}"
    # Manual, "Linear Dependence", for the first two. It was not run, so `safe` is as for Gaussian.
    thresholds = Thresholds(default=1e-7, lowest=1e-8, safe=5e-8)
    closest = 1e-6
    fits_by_default = True
    last_without_ecp = 36
    """Beyond krypton, ORCA's default basis brings an ECP."""
    _numbers_fragments = False

    @property
    def _role(self) -> str:
        """The manual has RIJK only with exact exchange, and lets a JK set serve as AuxJ."""
        is_pure = self.spec.role == "jkfit" and self.spec.method in PURE_FUNCTIONALS
        return "jfit" if is_pure else self.spec.role

    def limits(self) -> BasisLimits:
        # An atom without NewGTO would get ORCA's default basis.
        return BasisLimits(no_empty_centres=True)

    def check(self) -> None:
        super().check()
        if self.cartesian():
            raise self.refusal("Cartesian shells", "Give --spherical")

    def check_template(self, text: str) -> None:
        super().check_template(text)
        self._numbers_fragments = bool(re.search(_FRAGMENT_JOB, text))
        if self._numbers_fragments and not self.spec.fragments:
            raise FormatError(NEEDS_FRAGMENTS)

    def keywords(self) -> list[str]:
        settings = [*SCREENING, self.threshold_syntax.format(self.threshold_digits())]
        guess = [] if self.template_says(_OWN_GUESS) else ["PModel NoAutoStart"]
        return [
            " ".join(["!", *_APPROXIMATION[self._role], *guess]),
            "%scf",
            *(f"  {setting}" for setting in settings),
            "end",
        ]

    def advice(self) -> list[str]:
        if self.method:
            return ["A whole job. Initial guess: PModel."]
        basis = "and no basis set" if self.spec.orbital else "and an orbital basis"
        return [
            f"The input needs a keyword line with the method {basis}. Leave symmetry off.",
            "Initial guess: PModel, a superposition of model potentials.",
        ]

    def geometry(self) -> list[str]:
        spec, lines = self.spec, []
        numbers = fragment_numbers(spec.fragments) if self._numbers_fragments else {}
        for index, (atom, content) in enumerate(zip(spec.atoms, spec.contents, strict=True)):
            lines += [self.atom_line(atom, numbers.get(index)), *self.own_lines(content)]
        return lines

    def atom_line(self, atom: Atom, fragment: int | None) -> str:
        label = SYMBOLS[atom.number or 1]
        if atom.ghost:
            label += ":"
        if fragment is not None:
            label += f"({fragment})"
        places = (round(x * BOHR, 12) + 0.0 for x in atom.position)
        return f"{label:<10}" + "".join(f" {x:19.12f}" for x in places)

    def own_lines(self, content: Content, had_ecp: bool = False, element: str = "") -> list[str]:
        """Return the statements that follow an atom, or that %basis has for an element."""
        lines = []
        # NewGTO leaves an ECP in place.
        if content.orbital and (had_ecp or content.number > self.last_without_ecp):
            lines.append(f"  DelECP {element}".rstrip())
        if content.orbital:
            lines += shell_lines(f"NewGTO {element}".rstrip(), content.orbital)
        if content.ecp:
            lines += _ecp(f"NewECP {element}".rstrip(), content.ecp)
        if content.fitting:
            lines += shell_lines(NEW_FITTING_SET[self._role], content.fitting)
        return lines

    def basis(self) -> list[str]:
        return []

    def _method_lines(self, method: str) -> list[str]:
        spec = self.spec
        reference = "UHF" if spec.open_shell else "RHF"
        if spec.method in _FROM_LIBXC:
            parts = method.split(" + ")
            roles = ("Exchange", "Correlation") if len(parts) > 1 else ("Functional",)
            settings = (f"  {role} {part}" for role, part in zip(roles, parts, strict=True))
            return ["! VeryTightSCF", "%method", "  Method DFT", *settings, "end"]
        if method == "hf":
            method = reference
        elif method == "mp2":
            method = f"{reference} {'RI-MP2' if spec.fitting else 'MP2'} NoFrozenCore"
        elif method in BEYOND_MP2 and method != "b2plyp":
            method = f"{reference} {method.upper()}"
        return [f"! {method} VeryTightSCF"]

    def file(self, header: list[str]) -> list[str]:
        return [
            *self.comment(header),
            *(self._method_lines(self.method) if self.method else []),
            *self.keywords(),
            f"* xyz {self.spec.charge} {self.spec.multiplicity}",
            *self.geometry(),
            "*",
        ]


def shell_lines(keyword: str, shells: tuple[Shell, ...]) -> list[str]:
    lines = [f"  {keyword}"]
    for shell in shells:
        lines.append(f"    {letter(shell.angular_momentum)} {len(shell.exponents)}")
        lines += [f"    {i:3}{line}" for i, line in enumerate(primitive_lines(shell), 1)]
    return [*lines, "  end"]


def _ecp(keyword: str, ecp: Ecp) -> list[str]:
    top = LETTERS[len(ecp.semilocal)]
    lines = [f"  {keyword}", f"    N_core {ecp.core_electrons}", f"    lmax {top}"]
    for momentum, terms in enumerate((*ecp.semilocal, ecp.local)):
        lines.append(f"    {LETTERS[momentum]} {len(terms)}")
        lines += [
            f"    {i:3} {real(a):>22} {real(c):>22} {n}" for i, (n, a, c) in enumerate(terms, 1)
        ]
    return [*lines, "  end"]
