"""Psi4: a labelled molecule, and a named basis assigned to each label."""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Callable
from typing import ClassVar

from cholbasis.errors import FormatError
from cholbasis.model.cores import local_channel_changes_sign
from cholbasis.model.demands import BasisLimits, Thresholds
from cholbasis.model.shells import Shell
from cholbasis.programs.psi4.neutral_first import NEUTRAL_FIRST
from cholbasis.programs.writing.methods import FUNCTIONALS, METHODS
from cholbasis.programs.writing.neutral_first import at_top_of_script
from cholbasis.programs.writing.specification import Content, Kind
from cholbasis.programs.writing.writer import (
    CHARGE,
    MULTIPLICITY,
    NEEDS_FRAGMENTS,
    Writer,
    gaussian_ecp,
    gaussian_shells,
)

_BUILT_FROM_PARTS = ("lda", "olyp")
"""Psi4 has no name for these. Its SVWN has the RPA form of the correlation."""
_LACKING_IN_SAD_FIT = (*range(58, 72), *range(87, 119))
"""The elements that Psi4's fitting set for the SAD guess lacks."""
_CORES_BEFORE_F = (46, 78)
"""With these, the valence of a lanthanide or an actinide starts at 5s or 6s and includes f."""
_OWN_GUESS = r"\b(basis_)?guess\b|restart_file|ref_wfn"
_OWN_REFERENCE = r"""\breference['"]?[\s=:,]+['"]?(\w+)"""
_OWN_ORBITALS = r"(?im)^[^#\n]*(guess\W+read|restart_file|\b[ds]occ\b)"
_NAMES_OF_PSITHON = ("psi4", "core", "geometry", "qcdb", "np", "basis_helper")


class Psi4(Writer):
    program = "Psi4"
    max_angular_momentum = 9
    method_names: ClassVar[dict[str, str]] = {name: name for name in METHODS} | {
        "pade": "teter93",
        "pbesol": "pbe-sol",
    }
    bohr_pattern = r"^\s*units?[\s=]+(bohr|au|a\.u\.)"
    state_pattern = rf"^\s*{CHARGE}[ ,]+{MULTIPLICITY}\s*$"
    threshold_syntax = "set s_tolerance 1e-{}"
    thresholds = Thresholds(default=1e-7, lowest=1e-9, safe=2e-9, normalises_cartesian=False)
    safe_beyond_mp2 = 5e-8
    """Both floors are from the runs of docs/measurements/jobs.md."""
    closest = 0.053
    fits_by_default = True
    by_element = False
    centre_label = "@H"

    def limits(self) -> BasisLimits:
        return BasisLimits(per_element=self.by_element)

    def check_template(self, text: str) -> None:
        super().check_template(text)
        if self.spec.orbital and re.search(r"(?im)^\s*(set\s+)?basis[ \t=]+[^\s{]+\s*$", text):
            raise FormatError("it sets another basis, which may replace the pruned one")
        if not self.spec.fragments and re.search(r"""(?i)\(\s*['"]\w*sapt|\bbsse_type\b""", text):
            raise FormatError(NEEDS_FRAGMENTS)
        # Psi4 1.11 makes the monomers without their labels.
        self.by_element = bool(re.search(r"\bbsse_type\b", text))
        ghosts = any(kind.content.ghost for kind in self.spec.kinds)
        if self.by_element and ghosts:
            raise FormatError(
                "it has bsse_type, which makes its own ghosts, but the geometry has some"
            )
        references = re.findall(_OWN_REFERENCE, self.template.lower())
        if self.spec.open_shell and references and set(references) <= {"rhf", "rks"}:
            raise FormatError(
                f"its reference, {references[0]}, cannot describe this open shell. Without that "
                "line, each state gets its own"
            )

    def check_new_job(self) -> None:
        ecps = (content.ecp for content in self.spec.contents)
        if sum(ecp.core_electrons for ecp in ecps if ecp) % 2:
            raise self.refusal(
                "ECPs with an odd number of core electrons, as it checks the multiplicity against "
                "all electrons",
                "Give --format nwchem or pyscf",
            )

    def miscomputed(self) -> list[str]:
        """Both faults were seen in Psi4 1.3.2 and 1.11. See docs/outputs.md."""
        ecps = {kind.symbol: kind.content.ecp for kind in self.spec.kinds if kind.content.ecp}
        faults = []
        for symbol, ecp in ecps.items():
            if not ecp.core_electrons:
                faults.append(f"Psi4 ignores the ECP of {symbol}, as it has no core electrons.")
            elif local_channel_changes_sign(ecp):
                faults.append(
                    f"Psi4 gets the integrals of {symbol}'s ECP wrong, by up to tenths of a "
                    "hartree, as its local channel changes sign."
                )
        return faults

    def imprecise(self) -> list[str]:
        """Warn of ECPs with a repulsive local channel, as from hafnium on in the def2 sets."""
        symbols = dict.fromkeys(
            kind.symbol
            for kind in self.spec.kinds
            if kind.content.ecp and min((c for _, _, c in kind.content.ecp.local), default=0) > 0
        )
        if not symbols:
            return []
        return [
            f"with an ECP like that of {', '.join(symbols)}, a molecule's energy in Psi4 1.3.2 can "
            "be 3 mEh off. Use a later version, such as 1.11, or NWChem or PySCF."
        ]

    def _projects(self) -> bool:
        """Tell whether the guess is ours. The monomers of SAPT must keep Psi4's own."""
        return not self.template_says(rf"""{_OWN_GUESS}|['"]\w*sapt""")

    def _guess_basis(self) -> list[str]:
        small = self._block("basis", "small", lambda content: content.guess, with_ecp=True)
        # The last basis block is the one in force.
        return ["# Only for the initial guess:", *small, ""] if small and self._projects() else []

    def _guess_settings(self) -> list[str]:
        # Without guess_persist, an optimisation stops at its second step.
        lines = ["set basis_guess small", "set guess_persist true"] if self._guess_basis() else []
        lacking = [k.content for k in self.spec.kinds if k.content.number in _LACKING_IN_SAD_FIT]
        has_f_in_valence = any(c.ecp and c.ecp.core_electrons in _CORES_BEFORE_F for c in lacking)
        if has_f_in_valence and self._projects():
            lines.append("set guess gwh")  # From SAD, the SCF of CeH4 and ThH4 does not converge.
        elif lacking:
            lines.append("set sad_scf_type direct")
        return lines

    def _state_and_guess(self) -> list[str]:
        needs_reference = self.spec.open_shell and not self.template_says(_OWN_REFERENCE)
        return [*(["set reference uhf"] if needs_reference else []), *self._guess_settings()]

    def with_neutral_first(self, text: str) -> str | None:
        """Hand the orbitals over within the SCF, since `guess read` takes only occupied ones."""
        return None if re.search(_OWN_ORBITALS, text) else at_top_of_script(text, NEUTRAL_FIRST)

    def template_basis(self) -> list[str]:
        return [*self._guess_basis(), *self.basis(), *self._state_and_guess()]

    def name_in_template(self, name: str, line_before: str) -> str:
        """Outside a string the name is a variable of Python, and must hide no other."""
        if line_before.count("'") % 2 or line_before.count('"') % 2:
            return name
        word = re.sub(r"\W", "_", name)
        is_taken = keyword.iskeyword(word) or hasattr(builtins, word) or word in _NAMES_OF_PSITHON
        is_free = word.isidentifier() and not is_taken and not self.template_says(rf"\b{word}\b")
        return word if is_free else f"molecule_{word}"

    def advice(self) -> list[str]:
        if self.template:
            return ["Initial guess: projected from a small basis."] if self._guess_basis() else []
        needs = "a line" if self.spec.orbital else "an orbital basis and a line"
        return [
            "A whole job."
            if self.method
            else f"The input needs {needs} such as energy(METHOD), and these labels on its atoms.",
            "Keep scf_type: the default fitting basis has no diffuse functions.",
            "Initial guess: projected from a small basis (basis_guess), or guess sap from Psi4 1.4 "
            "on. Not SAD in the pruned basis.",
        ]

    def _label(self, kind: Kind) -> str:
        return (
            kind.symbol
            if self.by_element or self.spec.needs_no_labels
            else f"{kind.symbol}_{kind.serial}"
        )

    def geometry(self) -> list[str]:
        def label(kind: Kind) -> str:
            # Psi4 wants shells on every ghost, but none on a dummy atom.
            if kind.empty:
                return "X"
            return f"@{self._label(kind)}" if kind.content.ghost else self._label(kind)

        atoms = self.atom_lines(label, "  ")
        lines = []
        for fragment in self.spec.fragments:
            state = f"  {fragment.charge} {fragment.multiplicity}"
            lines += ["  --", state, *(atoms[index] for index in fragment.atoms)]
        return lines or atoms

    def basis(self) -> list[str]:
        fitting = "df_basis_mp2" if self.spec.role == "rifit" else "df_basis_scf"
        lines = self._block("basis", "pruned", lambda c: c.orbital, with_ecp=True)
        return lines + self._block(fitting, "fitting", lambda c: c.fitting, with_ecp=False)

    def _block(
        self, option: str, name: str, shells: Callable[[Content], tuple[Shell, ...]], with_ecp: bool
    ) -> list[str]:
        assignments, sets = [], []
        for kind in self.spec.kinds:
            if kind_shells := shells(kind.content):
                title = f"{name}_{self._label(kind).lower()}"
                assignments.append(f"assign {self._label(kind)} {title}")
                purity = "cartesian" if self.cartesian() else "spherical"
                sets += [
                    f"[{title}]",
                    purity,
                    "****",
                    f"{kind.symbol} 0",
                    *gaussian_shells(kind_shells),
                ]
                if with_ecp and (ecp := kind.content.ecp):
                    sets += [f"{kind.symbol} 0", *gaussian_ecp(f"{kind.symbol}-ECP", ecp)]
        return [f"{option} {name} {{", *assignments, *sets, "}"] if sets else []

    def keywords(self) -> list[str]:
        fitted = self.spec.role in ("jkfit", "jfit")
        return [
            f"set puream {str(not self.cartesian()).lower()}",
            f"set scf_type {'df' if fitted else 'direct' if self.direct else 'pk'}",
            "set df_scf_guess false",
            f"set mp2_type {'df' if self.spec.role == 'rifit' else 'conv'}",
            *(f"set {key} {value}" for key, value in self.threshold_settings().items()),
        ]

    def threshold_settings(self) -> dict[str, str]:
        """Return the options with which Psi4 keeps every function, and can still converge."""
        return {"ints_tolerance": "1e-14", "s_tolerance": f"1e-{self.threshold_digits()}"}

    def file(self, header: list[str]) -> list[str]:
        spec = self.spec
        lines = [
            *self.comment(header),
            "",
            "molecule {",
            f"  {spec.charge} {spec.multiplicity}",
            *self.geometry(),
            "  units angstrom",
            *([] if spec.symmetric else ["  symmetry c1", "  no_com", "  no_reorient"]),
            "}",
            "",
        ]
        return [
            *lines,
            *self._guess_basis(),
            *self.basis(),
            "",
            *self.keywords(),
            f"set reference {'uhf' if spec.open_shell else 'rhf'}",
            "set d_convergence 1e-7",
            "set e_convergence 1e-8",
            "set maxiter 200",
            *["set dft_radial_scheme becke"] * spec.needs_far_grid,
            *self._guess_settings(),
            *self._energy_call(),
        ]

    def _energy_call(self) -> list[str]:
        if self.method not in _BUILT_FROM_PARTS:
            return ["", f"energy({self.method!r})"] if self.method else []
        exchange, correlation = FUNCTIONALS[self.method].split(" + ")
        parts: dict[str, object] = {
            "x_functionals": {exchange: {}},
            "c_functionals": {correlation: {}},
        }
        # Psi4 1.3 projects a guess only for a functional that it knows by name.
        return [
            "",
            "from psi4.driver.procrouting.dft.dft_builder import functionals",
            f"functionals[{self.method!r}] = { {'name': self.method} | parts }",
            f"energy('scf', dft_functional={self.method!r})",
        ]
