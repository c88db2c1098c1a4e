"""NWChem: a tagged geometry, and shells for each tag."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import ClassVar

from cholbasis.errors import FormatError
from cholbasis.model.cores import NEGLIGIBLE_COEFFICIENT
from cholbasis.model.demands import BasisLimits, Thresholds
from cholbasis.model.molecule import BOHR
from cholbasis.model.shells import Ecp, Shell
from cholbasis.programs.nwchem.guess import InitialGuess, with_neutral_first
from cholbasis.programs.nwchem.template import FIRST_TASK, FirstStep, multiplicities
from cholbasis.programs.writing.methods import BEYOND_MP2
from cholbasis.programs.writing.specification import Content, Kind
from cholbasis.programs.writing.writer import (
    CHARGE,
    NEEDS_FRAGMENTS,
    Writer,
    letter,
    primitive_lines,
    real,
)

MAX_TAGS = 40
Tagged = Sequence[tuple[str, Kind]]
_NULL_ECP = Ecp(0, ((2, 1.0, 1e-14),), (((2, 1.0, 1e-14),),))
"""A tag without an ECP would get that of another tag of its element. A lone ul channel crashes."""
_ASKS_SYMMETRY = r"\b(autosym|targetsym|symmetry\s+(?!(group\s+)?c1\b))"
_LAST_ELEMENT = 112
_SCREENING = {
    "dft:itol2e": (("dft", "sodft", "tddft"), "14"),
    "dft:ltight": (("dft", "sodft", "tddft"), "true"),
    "mp2:aotol2e": (("mp2", "direct_mp2", "rimp2"), "1d-14"),
    "ccsd:tol2e": (("ccsd",), "1d-14"),
    "mcscf:tol2e": (("mcscf",), "1d-14"),
}
"""Each setting that screens integrals, the modules that use it, and its value."""


class NWChem(Writer):
    program = "NWChem"
    max_angular_momentum = 6
    method_names: ClassVar[dict[str, str]] = {
        "hf": "hfexch",
        "mp2": "mp2",
        "ccsd": "ccsd",
        "ccsd(t)": "ccsd(t)",
        "lda": "slater vwn_5",
        "pbe": "xpbe96 cpbe96",
        "revpbe": "revpbe cpbe96",
        "blyp": "becke88 lyp",
        "olyp": "optx lyp",
        "bp86": "becke88 perdew86",
        "tpss": "xtpss03 ctpss03",
        "m06-l": "m06-l",
        "scan": "scan",
        "b3lyp": "b3lyp",
        "b3lyp5": "hfexch 0.2 slater 0.8 becke88 nonlocal 0.72 vwn_5 0.19 lyp 0.81",
        "bhandhlyp": "hfexch 0.5 becke88 0.5 lyp",
        "pbe0": "pbe0",
        "tpssh": "xctpssh",
        "m05-2x": "m05-2x",
        "m06": "m06",
        "m06-2x": "m06-2x",
        "m11": "m11\n  cam 0.25 cam_alpha 0.428 cam_beta 0.572",
        "cam-b3lyp": "xcamb88 1.00 lyp 0.81 vwn_5 0.19 hfexch 1.00\n"
        "  cam 0.33 cam_alpha 0.19 cam_beta 0.46",
    }
    bohr_pattern = r"^\s*geometry\b.*\b(au|a\.u\.|bohrs?|atomic|nm|nanometers|pm|picometers)(\s|$)"
    spin_placeholder = None
    state_pattern = rf"(^|;)\s*charge\s+{CHARGE}"
    threshold_syntax = "set lindep:tol 1d-{}"
    thresholds = Thresholds(default=1e-5, lowest=1e-10, safe=1e-7, normalises_cartesian=False)
    safe_beyond_mp2 = 1e-5
    """Both floors are from the runs of docs/measurements/jobs.md."""
    closest = 1e-6
    crystals = "basis"
    centre_label = "bqH"
    reads_neutral = "read its orbitals with 'vectors input'"

    def limits(self) -> BasisLimits:
        return BasisLimits(max_kinds=MAX_TAGS // 2 if self.spec.fragments else MAX_TAGS)

    def check_template(self, text: str) -> None:
        super().check_template(text)
        if not self.spec.fragments and re.search(r"(?im)^\s*bsse\b", text):
            raise FormatError(NEEDS_FRAGMENTS)
        step = self._first_step()
        if step is None or not step.module:
            return
        stated = step.multiplicity(step.module)
        is_in_later_step = self.spec.multiplicity in multiplicities(self._template_with_state())
        if stated not in (None, self.spec.multiplicity) and not is_in_later_step:
            raise FormatError(
                f"its {step.module} block has multiplicity {stated}, but this job has "
                f"{self.spec.multiplicity}. Without that line, each state gets its own"
            )
        if self.spec.open_shell and step.module == "scf" and step.directives("scf", "rhf"):
            raise FormatError(
                "its reference, rhf, cannot describe this open shell. Without that line, each "
                "state gets its own"
            )

    def states_in_template(self) -> tuple[list[int], list[int]]:
        return super().states_in_template()[0], multiplicities(self.template)

    def way_to_any(self, name: str) -> str:
        if name == "multiplicity":
            return "leave it out, and we write it before the first task"
        return super().way_to_any(name)

    def _template_with_state(self) -> str:
        text = self.template.replace("{{charge}}", str(self.spec.charge))
        return text.replace("{{multiplicity}}", str(self.spec.multiplicity))

    def _first_step(self) -> FirstStep | None:
        """Return the template's first step, unless that computes another charge."""
        step = FirstStep.of(self._template_with_state())
        return step if step.charge == self.spec.charge else None

    def _before_first_task(self) -> tuple[list[str], list[str]]:
        """Return the lines that a template lacks for the state, and those for the guess."""
        spec, step = self.spec, self._first_step()
        if step is None or step.multiplicity(step.module or "dft") not in (None, spec.multiplicity):
            return [], []
        state = []
        if spec.open_shell:
            # The guess is an SCF too, and NWChem cannot project from ROHF to DFT.
            is_settled = step.module == "scf" and step.directives("scf", "u?hf|rohf")
            is_unrestricted = spec.has_beta and not is_settled and step.theory != "mcscf"
            state += [
                "scf",
                *["  uhf"] * is_unrestricted,
                f"  nopen {spec.multiplicity - 1}",
                "end",
            ]
            state += ["dft", f"  mult {spec.multiplicity}", "end"]
        elif step.module == "dft" and step.directives("dft", "odft"):
            state += ["scf", "  uhf", "  nopen 0", "end"]
        # A bsse block starts each monomer itself, and rodft needs restricted orbitals.
        has_other_start = self.template_says(r"^\s*bsse\b") or step.directives("dft", "rodft")
        if not step.module or step.has_own_guess or has_other_start or not spec.orbital:
            return state, []
        if spec.neutral_first:  # Its guess is added to the finished input.
            return state, []
        guess = self._guess()
        start = " ".join([guess.directive(), *step.own_vectors_options()])
        own_printing = step.directives(guess.module, "(no)?print") if guess.module else []
        return state, [
            *guess.task(self._guess_basis()),
            *([guess.module, *own_printing, "end"] if guess.module and own_printing else []),
            step.module,
            start,
            "end",
        ]

    def completed_template(self, text: str, newline: str) -> str:
        state, guess = self._before_first_task()
        task = FIRST_TASK.search(text)
        if not task or not state + guess:
            return text
        lines = ["# Added by cholbasis, for the state and the initial guess:", *state, *guess, ""]
        return text[: task.start()] + newline.join(lines) + text[task.start() :]

    def with_neutral_first(self, text: str) -> str | None:
        guess = replace(self._guess(), is_for_scf_module=False)
        return with_neutral_first(text, guess, self._guess_basis())

    def doubts_about_template(self) -> list[str]:
        step = FirstStep.of(self._template_with_state())
        if self.spec.open_shell and self.template_says(_ASKS_SYMMETRY):
            return [
                "it asks for symmetry, under which NWChem may hold an open shell in an excited "
                "state. Check the state, or leave the symmetry out."
            ]
        if FIRST_TASK.search(self.template) and (
            self._before_first_task()[1] or step.has_own_guess or self.spec.neutral_first
        ):
            return []
        if not self.spec.open_shell and self.spec.charge >= 0:
            return []
        return [
            "we cannot give its first task a guess, and from NWChem's atomic one an anion or an "
            "open shell may end in an excited state. Name a guess with 'vectors input'."
        ]

    def check(self) -> None:
        super().check()
        for kind, _ in self.spec.centres:
            if kind.content.number > _LAST_ELEMENT and not self.spec.crystal:
                raise self.refusal(
                    f"{kind.symbol}, which it would take for a lighter element", "Use pyscf"
                )
        if self.spec.method in BEYOND_MP2 and (self.spec.open_shell or self.spec.fitting):
            raise self.refusal(f"--job {self.spec.method} for this job", "Use --template with tce")
        if self.spec.method == "mp2" and not self.spec.has_beta:
            raise self.refusal("MP2 without beta electrons", "Use another format")

    def advice(self) -> list[str]:
        if self.spec.crystal:
            return ["A basis for each element."]
        if self.template:
            return ["The state and the initial guess stand before the first task."]
        if self.method:
            guess = (
                "the neutral's orbitals" if self.spec.neutral_first else self._guess().description()
            )
            return [f"A whole job. Initial guess: {guess}."]
        if self.spec.needs_no_labels and self.spec.orbital:
            return ["A basis for each element. The input needs a task line."]
        needs = "a task line" if self.spec.orbital else "an ao basis and a task line"
        return [
            f"The input needs {needs}, and these tags in its geometry.",
            "Under a geometry with plain symbols, NWChem gives all atoms of an element the shells "
            "of one tag, without a word. To put this basis into your own input, run: "
            "cholbasis prune YOUR_INPUT.nw -o PRUNED.nw",
            "Initial guess: project from a small basis (vectors input project), as the jobs of "
            "cholbasis do. The default atomic guess and hcore may end in an excited state.",
        ]

    def _tag(self, kind: Kind) -> str:
        element = f"bq{kind.symbol}" if kind.content.ghost else kind.symbol
        if self.spec.crystal or self.spec.needs_no_labels:
            return element
        # A ghost without shells would get those of another tag. A dummy centre gets none.
        return "X" if kind.empty else f"{element}{kind.serial}"

    def geometry(self) -> list[str]:
        atoms = self.atom_lines(self._tag, "  ")
        # Under its own choice of a point group, NWChem takes OH to an excited state.
        is_open_template = self.template and self.spec.open_shell
        has_own_choice = self.template_says(rf"{_ASKS_SYMMETRY}|noautosym|\bc1\b")
        return [*atoms, "  symmetry c1"] if is_open_template and not has_own_choice else atoms

    def basis(self) -> list[str]:
        fitting = "ri-mp2 basis" if self.spec.role == "rifit" else "cd basis"
        return self._set("ao basis", lambda c: c.orbital) + self._set(fitting, lambda c: c.fitting)

    def _tagged(self) -> Tagged:
        return [(self._tag(kind), kind) for kind in self.spec.kinds]

    def _set(self, name: str, shells: Callable[[Content], tuple[Shell, ...]]) -> list[str]:
        tagged = list(self._tagged())
        if self.spec.fragments:
            # A bsse block makes a ghost of an atom by putting bq before its tag.
            tagged += [(f"bq{tag}", kind) for tag, kind in tagged if not kind.content.ghost]
        return self.tagged_set(name, tagged, shells)

    def tagged_set(
        self, name: str, tagged: Tagged, shells: Callable[[Content], tuple[Shell, ...]]
    ) -> list[str]:
        lines = []
        for tag, kind in tagged:
            for shell in shells(kind.content):
                lines += [f"{tag} {letter(shell.angular_momentum)}", *primitive_lines(shell)]
        purity = "cartesian" if self.cartesian() else "spherical"
        return [f'basis "{name}" {purity}', *lines, "end"] if lines else []

    def ecp(self) -> list[str]:
        return self.tagged_ecp(self._tagged())

    def tagged_ecp(self, tagged: Tagged) -> list[str]:
        lines = []
        shared = {kind.content.number for _, kind in tagged if kind.content.ecp}
        for tag, kind in tagged:
            ecp = kind.content.ecp
            if not ecp and not kind.content.ghost and kind.content.number in shared:
                ecp = _NULL_ECP
            if ecp:
                lines.append(f"{tag} nelec {ecp.core_electrons}")
                channels = [("ul", ecp.local)]
                channels += [(letter(n), terms) for n, terms in enumerate(ecp.semilocal)]
                for name, terms in channels:
                    lines.append(f"{tag} {name}")
                    lines += [f" {n} {real(a):>22} {real(_readable(c)):>22}" for n, a, c in terms]
        return ["ecp", *lines, "end"] if lines else []

    def keywords(self) -> list[str]:
        settings = self.threshold_settings(("dft", "mp2", "ccsd"))
        if not self.needs_lower_threshold():
            settings = {"lindep:tol": settings["lindep:tol"]}
        return [f"set {key} {value}" for key, value in settings.items()]

    def threshold_settings(self, modules: Collection[str]) -> dict[str, str]:
        """Return the settings with which these modules keep every function, and can converge.

        NWChem tightens its own screening only when it discards an orbital. And with its usual
        `tolguess`, the errors of the first Fock matrix can make a nearly null vector occupied.
        Without `dft:ltight`, the first iterations of DFT do the same.
        """
        settings = {
            "lindep:tol": f"1d-{self.threshold_digits()}",
            "tolguess": "1d-14",
            "scf:tol2e": "1d-14",
        }
        for name, (users, value) in _SCREENING.items():
            if any(module.startswith(users) for module in modules):
                settings[name] = value
        return settings

    def file(self, header: list[str]) -> list[str]:
        spec = self.spec
        if spec.crystal:
            return [*self.comment(header), *self.basis(), *self.ecp()]
        crowded = any(kind.content.ghost for kind in spec.kinds) or spec.too_close(0.5)
        # NWChem's search for symmetry moves atoms by up to 0.01 ångström unless it is told. And it
        # holds an open shell to the whole point group, which can force an excited state.
        frame = "autosym 1d-6" if spec.symmetric and not spec.open_shell else "noautosym nocenter"
        direct = ["  direct"] if self.direct else []
        lines = [
            "start",
            # Off-centre functions may stand closer together than NWChem allows atoms to.
            *(["set geom:dont_verify true"] if crowded else []),
            f"charge {spec.charge}",
            f"geometry units angstrom angstrom_to_au {1 / BOHR!r} noautoz {frame}",
            *self.geometry(),
            "end",
            *self.basis(),
            *self.ecp(),
            *self.keywords(),
            "scf",
            # Without β electrons NWChem's UHF crashes, and its ROHF is the same thing.
            *(["  uhf"] if spec.open_shell and spec.has_beta else []),
            f"  nopen {spec.multiplicity - 1}",
            *direct,
            "  thresh 1d-6",
            "  tol2e 1d-14",
            "  maxiter 200",
            "end",
            "dft",
            f"  mult {spec.multiplicity}",
            *direct,
            "  tolerances tight",
            "  iterations 200",
            "end",
        ]
        if self.method:
            lines += self._job()
        return [*self.comment(header), *lines]

    def _guess(self) -> InitialGuess:
        spec, step = self.spec, self._first_step() if self.template else None
        is_for_scf = spec.method in ("mp2", *BEYOND_MP2) or (
            spec.method == "hf" and not spec.fitting
        )
        if step:
            other_reference = step.directives("scf", "rohf" if spec.open_shell else "uhf")
            is_for_scf = step.module == "scf" and step.theory != "mcscf" and not other_reference
        job = self.geometry(), self.basis(), spec.charge, spec.multiplicity, self.method
        file = f"guess-{zlib.crc32(ascii((job, self.template)).encode()):08x}.movecs"
        return InitialGuess(spec, file, is_for_scf, self.template)

    def _guess_basis(self) -> list[str]:
        return self._set("guess basis", lambda content: content.guess)

    def _job(self) -> list[str]:
        spec, guess = self.spec, self._guess()
        start = "" if spec.neutral_first else guess.directive()
        if spec.method == "mp2":
            task = ["scf", start, "end", f"task {'rimp2' if spec.fitting else 'mp2'} energy"]
        elif spec.method == "hf" and not spec.fitting:
            task = ["scf", start, "end", "task scf energy"]
        elif spec.method in BEYOND_MP2:
            task = [
                "scf",
                start,
                "end",
                "ccsd",
                "  maxiter 100",
                "end",
                f"task {self.method} energy",
            ]
        else:
            task = ["dft", f"  xc {self.method}", "  grid fine", start, "end", "task dft energy"]
        if spec.neutral_first:  # Its guess is added to the finished input.
            return [line for line in task if line]
        return [*guess.task(self._guess_basis()), *task]


def _readable(coefficient: float) -> float:
    """Write as zero what a table means as zero: NWChem stops on an ECP coefficient of 1e-302."""
    return coefficient if abs(coefficient) > NEGLIGIBLE_COEFFICIENT else 0.0
