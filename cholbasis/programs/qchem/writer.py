"""Q-Chem: BASIS MIXED, with a block for every atom."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import ClassVar

from cholbasis.errors import FormatError
from cholbasis.model.demands import BasisLimits, Thresholds
from cholbasis.model.shells import LETTERS, Shell
from cholbasis.programs.writing.specification import Content, Kind, Specification
from cholbasis.programs.writing.writer import (
    CHARGE,
    MULTIPLICITY,
    NEEDS_FRAGMENTS,
    Writer,
    comment_lines,
    gaussian_ecp,
    gaussian_shells,
)

SCREENING_DIGITS = 14
"""THRESH, as the manual advises beside small eigenvalues ("Customization" of basis sets)."""
_SAME_NAME = """hf mp2 mp3 mp4 qcisd qcisd(t) ccsd ccsd(t) b2plyp pbe revpbe pbesol blyp olyp bp86
pw91 tpss m06-l scan r2scan b3lyp b3lyp5 b3pw91 pbe0 tpssh m05-2x m06 m06-2x m11 mn15 cam-b3lyp wb97
wb97x wb97x-d wb97x-v wb97m-v""".split()
_OTHER_VALUES = {"general": "gen", "aux_mixed": "mixed", "1": "true"}
_FRAGMENT_JOB = r"(?im)^\s*(job_?type[\s=]+(eda|bsse|xsapt)|frgm_method|scf_guess[\s=]+fragmo)\b"


class QChem(Writer):
    """The manual shows ECPs and fragments only beside BASIS GEN, with one basis per element.

    Where the atoms of an element have different sets or ECPs, both sections number the atoms. An
    output among cclib's test data shows that form ending normally.
    """

    program = "Q-Chem"
    comment_sign = "!"
    max_angular_momentum = 5
    method_names: ClassVar[dict[str, str]] = {name: name for name in _SAME_NAME} | {
        "lda": "svwn5",
        "bhandhlyp": "bhhlyp",
    }
    placeholders = ("basis",)
    centre_label = "Gh"
    takes_centre_beside_ecp = False
    reads_neutral = "follow it by @@@ and this job, with SCF_GUESS read"
    bohr_pattern = r"^\s*input_bohr[\s=]+(true|1)"
    state_pattern = rf"\$molecule\s+{CHARGE}[ ,]+{MULTIPLICITY}"
    threshold_syntax = "BASIS_LIN_DEP_THRESH {}"
    # It was not run. Its manual wants λmin above the square root of 10^−THRESH, which is `safe`.
    thresholds = Thresholds(default=1e-6, lowest=1e-10, safe=1e-7)
    closest = 1e-6

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self.by_element = (spec.has_ecp or bool(spec.fragments)) and _one_set_per_element(spec)
        self._parts_fragments = False

    def limits(self) -> BasisLimits:
        return BasisLimits(per_element=self.by_element, no_empty_centres=True)

    def cartesian(self) -> bool:
        return "2" in self.purecart()

    def purecart(self) -> str:
        """Return a digit for each of h, g, f, d: 1 for pure, 2 for Cartesian."""
        shells, digits = self.spec.orbital | self.spec.fitting, ""
        for n in (5, 4, 3, 2):
            family = (shell for shell in shells if shell.angular_momentum == n)
            digits += "2" if self.all_cartesian(family, f"among {LETTERS[n]} shells") else "1"
        return digits

    def _ecp_powers(self) -> set[int]:
        ecps = [kind.content.ecp for kind in self.spec.kinds if kind.content.ecp]
        return {n for ecp in ecps for terms in (ecp.local, *ecp.semilocal) for n, _, _ in terms}

    def needs_ecp_fit(self) -> bool:
        return bool(self._ecp_powers() - {2})

    def guess_for_mixed(self) -> str:
        """SAP tabulates all-electron atoms, so beside an ECP only GWH is left."""
        return "gwh" if self.spec.has_ecp else "sap"

    def check(self) -> None:
        super().check()
        spec = self.spec
        if spec.has_ecp and spec.fitting:
            raise self.refusal("a fitting basis beside an ECP", "Use another format")
        if not self._ecp_powers() <= {0, 1, 2}:
            raise self.refusal("an ECP with powers of r above 2", "Use another set or format")
        if spec.fitting and spec.role != "rifit":
            raise self.refusal(
                f"a {spec.role} fitting basis for each atom, shown in its manual for RI-MP2 only",
                "Use --role rifit or another format",
            )

    def _check_ghosts(self) -> None:
        """Refuse to write Gh beside an ECP. A user's own input has its ghosts, and is not asked."""
        if self.spec.has_ecp and any(kind.content.ghost for kind in self.spec.kinds):
            raise self.refusal("ghost atoms beside an ECP", "Use another format")

    def check_template(self, text: str) -> None:
        super().check_template(text)
        self._check_ghosts()
        if self._is_fragment_job():
            self._part_fragments()
        for line in self.required():
            key, value = line.split()
            if not self._means_the_same(key, _rem_value(key, text), value):
                raise FormatError(f"its $rem must say {line}, as {{{{keywords}}}} does")
        # Manual, "SCF Initial Guess": SAD needs an internal set, and AUTOSAD one for each element.
        unavailable = ("sad", "sadmo") if self.by_element else ("sad", "sadmo", "autosad")
        if self.spec.orbital and (guess := _rem_value("scf_guess", text)) in unavailable:
            raise FormatError(
                f"Q-Chem has no SCF_GUESS {guess} for such a basis. Without that line, "
                "{{keywords}} gives a guess that it has"
            )

    def _means_the_same(self, key: str, stated: str | None, wanted: str) -> bool:
        if stated and key == "PURECART":
            # The last digit is that of d shells, and only those of shells that occur count.
            highest = max(s.angular_momentum for s in self.spec.orbital | self.spec.fitting)
            digits = range(1, highest)
            return len(stated) >= len(digits) and all(stated[-n] == wanted[-n] for n in digits)
        return _OTHER_VALUES.get(stated or "", stated) == _OTHER_VALUES.get(wanted, wanted)

    def template_keywords(self) -> list[str]:
        lines = self.keywords()
        if self.spec.open_shell and not self.template_says(r"^\s*unrestricted\b"):
            lines.append("UNRESTRICTED true")
        has_guess = self.template_says(r"^\s*(scf_guess|basis2|frgm_method)\b")
        if self.spec.orbital and not (has_guess or self.by_element or self._is_fragment_job()):
            has_old_scf = _rem_value("gen_scfman", self.template) in ("false", "0")
            lines.append(f"SCF_GUESS {'gwh' if has_old_scf else self.guess_for_mixed()}")
        return lines

    def _is_fragment_job(self) -> bool:
        return self.template_says(_FRAGMENT_JOB)

    def _part_fragments(self) -> None:
        """Prepare for a job on fragments, which $molecule lists one after the other."""
        fragments = self.spec.fragments
        if not fragments:
            raise FormatError(NEEDS_FRAGMENTS)
        order = [index for fragment in fragments for index in fragment.atoms]
        if order != sorted(order):
            raise FormatError("it is a job on fragments, whose atoms must follow one another")
        if not self.by_element:
            raise FormatError("it is a job on fragments, which needs one set for each element")
        self._parts_fragments = True

    def required(self) -> list[str]:
        """Return the lines of $rem without which the sections would mean something else."""
        spec, lines = self.spec, []
        if spec.orbital:
            lines.append("BASIS gen" if self.by_element else "BASIS mixed")
            if spec.has_ecp:
                lines.append("ECP gen")
        if spec.fitting:
            lines.append("AUX_BASIS aux_mixed")
        if self.needs_ecp_fit():
            lines.append("ECP_FIT true")
        return [*lines, f"PURECART {self.purecart()}"]

    def keywords(self) -> list[str]:
        return [
            *self.required(),
            "SYM_IGNORE true",
            f"THRESH {SCREENING_DIGITS}",
            self.threshold_syntax.format(self.threshold_digits()),
        ]

    def advice(self) -> list[str]:
        guess = (
            "the default (AUTOSAD)" if self.by_element else f"SCF_GUESS {self.guess_for_mixed()}"
        )
        fit = ["Q-Chem replaces this ECP by a fit (ECP_FIT)."] if self.needs_ecp_fit() else []
        renamed = (
            "From Q-Chem 6.1 on, the manual spells SYM_IGNORE true as POINT_GROUP_SYMMETRY false."
        )
        if self.method:
            return [f"A whole job. Initial guess: {guess}.", renamed, *fit]
        if self.template:
            return [renamed, "Atom numbers follow the order of the geometry.", *fit]
        return [
            f"The rem section needs: {', '.join(self.keywords())}",
            renamed,
            "Atom numbers follow the order of the geometry. Write every ghost as Gh.",
            f"Initial guess: {guess}, or BASIS2 with a small basis. Not SAD.",
            *fit,
        ]

    def comment(self, paragraphs: Sequence[str]) -> list[str]:
        return ["$comment", *(line for p in paragraphs for line in comment_lines(p)), "$end"]

    def geometry(self) -> list[str]:
        atoms = self.atom_lines(lambda kind: "Gh" if kind.content.ghost else kind.symbol)
        if not self._parts_fragments:
            return atoms
        lines = []
        for fragment in self.spec.fragments:
            lines += ["--", f"{fragment.charge} {fragment.multiplicity}"]
            lines += [atoms[index] for index in fragment.atoms]
        return lines

    def basis(self) -> list[str]:
        lines = self._section("$basis", lambda c: c.orbital) if self.spec.orbital else []
        if self.spec.fitting:
            lines += self._section("$aux_basis", lambda c: c.fitting)
        return lines

    def _blocks(self) -> list[tuple[int, Kind]]:
        """Return each block's number and kind. The number 0 stands for all atoms of an element."""
        if self.by_element:
            return [(0, kind) for kind in {k.symbol: k for k in self.spec.kinds}.values()]
        return [(number, kind) for number, (kind, _) in enumerate(self.spec.centres, 1)]

    def _section(self, name: str, shells: Callable[[Content], tuple[Shell, ...]]) -> list[str]:
        lines = [name]
        for number, kind in self._blocks():
            lines += [f"{kind.symbol} {number}", *gaussian_shells(shells(kind.content))]
        return [*lines, "$end"]

    def ecp(self) -> list[str]:
        lines = []
        for number, kind in self._blocks():
            if ecp := kind.content.ecp:
                name = f"{kind.symbol}-ECP"
                lines += [f"{kind.symbol} {number}", *gaussian_ecp(name, ecp), "****"]
        return ["$ecp", *lines, "$end"] if lines else []

    def _job(self, method: str) -> list[str]:
        spec = self.spec
        rem = [
            f"METHOD {'rimp2' if spec.fitting else method}",
            f"UNRESTRICTED {str(spec.open_shell).lower()}",
            *self.keywords(),
        ]
        if not self.by_element:  # BASIS GEN has a default guess of its own.
            rem.append(f"SCF_GUESS {self.guess_for_mixed()}")
        rem += ["SCF_CONVERGENCE 8", "MAX_SCF_CYCLES 200"]
        if spec.method == "mp2":
            rem.append("N_FROZEN_CORE 0")
        molecule = [f"{spec.charge} {spec.multiplicity}", *self.geometry()]
        return ["$molecule", *molecule, "$end", "", "$rem", *rem, "$end", ""]

    def file(self, header: list[str]) -> list[str]:
        self._check_ghosts()
        job = self._job(self.method) if self.method else []
        return [*self.comment(header), "", *job, *self.basis(), *self.ecp()]


def _rem_value(key: str, text: str) -> str | None:
    found = re.search(rf"(?im)^\s*{key}[\s=]+(\S+)", text)
    return found[1].lower() if found else None


def _one_set_per_element(spec: Specification) -> bool:
    """Tell whether an element's atoms all have the same ECP and core shell, and none is a ghost."""
    contents = [kind.content for kind in spec.kinds]
    if spec.fitting or any(content.ghost for content in contents):
        return False
    sets = {(content.number, content.ecp, content.orbital[:1]) for content in contents}
    return len(sets) == len({content.number for content in contents})
