"""The orbitals from which an NWChem job starts, and the task that makes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cholbasis.model.cores import has_filled_shells
from cholbasis.model.elements import is_d_or_f_element
from cholbasis.model.shells import count_functions
from cholbasis.programs.nwchem.template import FIRST_TASK, FirstStep
from cholbasis.programs.writing.neutral_first import MARK
from cholbasis.programs.writing.specification import Specification

_OWN_CHARGE = r"(?im)^[ \t]*charge[ \t]+\S+[ \t]*(#.*)?\r?\n"
_SET_FOR_NEUTRAL = ("print", "input vectors", "output vectors")
"""The SCF settings of the neutral's task that must not carry over to the anion's."""


@dataclass(frozen=True, slots=True)
class InitialGuess:
    spec: Specification
    file: str
    """For the orbitals. Jobs in one folder must not share it."""
    is_for_scf_module: bool
    """The job starts in the SCF module: restricted for a closed shell, and else unrestricted."""
    template: str = ""

    @property
    def projects(self) -> bool:
        """Whether the orbitals can be projected from a small basis.

        NWChem crashes on projecting from a larger basis, or from ROHF to DFT.
        """
        small = sum(count_functions(content.guess) for content in self.spec.contents)
        return 0 < small < self.spec.functions and self.spec.has_beta

    @property
    def first(self) -> str:
        """The very first guess. The atomic one stops unless each core has filled shells."""
        is_filled = all(has_filled_shells(c.number, c.ecp) for c in self.spec.contents)
        return "atomic" if is_filled else "hcore"

    @property
    def module(self) -> str | None:
        """The module that makes the orbitals, if any does.

        The SCF module keeps the occupations of its guess, and so takes many complexes of d and f
        elements to a state that is hartrees too high. The DFT module fills the lowest levels.
        """
        has_metal = any(is_d_or_f_element(c.number) and not c.ghost for c in self.spec.contents)
        if has_metal and self.is_for_scf_module and self.spec.has_beta:
            return "dft"
        return "scf" if self.projects else None

    def description(self) -> str:
        if self.projects:
            return "projected from a small basis"
        if self.module:
            return "the orbitals of a first task in the DFT module"
        return f"{self.first}, as NWChem cannot project here"

    def directive(self) -> str:
        """Write the line with which the job's own module takes up the guess."""
        if self.projects:
            return f'  vectors input project "guess basis" {self.file}'
        return f"  vectors input {self.file if self.module else self.first}"

    def task(self, small_basis: Sequence[str]) -> list[str]:
        """Write the task that makes the orbitals, and leave no setting of it behind."""
        module = self.module
        if not module:
            return []
        # A template's own settings for DFT must not be replaced, and serve as well.
        is_ours = module == "dft" and not re.search(r"(?i)\b(td)?dft\b", self.template)
        lines = [
            module,
            *(["  xc hfexch", "  convergence nolevelshifting"] if is_ours else []),
            f"  vectors input {self.first} output {self.file}",
            "  print none",
            "end",
            f"task {module} energy ignore",
            *(f'unset "{module}:{key}"' for key in ("print", "input vectors", "output vectors")),
        ]
        if module == "dft":  # After a DFT task, the SCF module starts from that module's input.
            lines += ["dft", self.directive(), "end"]
        if not self.projects:
            return lines
        return [*small_basis, 'set "ao basis" "guess basis"', *lines, 'unset "ao basis"']


def with_neutral_first(text: str, guess: InitialGuess, small_basis: Sequence[str]) -> str | None:
    """Put the neutral's Hartree–Fock before the first task of an input, unless that has a guess.

    The input's own charge moves behind this task. Left where it was, it would have no effect on
    the anion's task, and a user who changed it there would still get the anion.
    """
    task, step = FIRST_TASK.search(text), FirstStep.of(re.sub("#.*", "", text).replace("\r", ""))
    if not (task and step.module) or step.has_own_guess or step.charge != -1:
        return None
    head, count = re.subn(_OWN_CHARGE, "", text[: task.start()])
    if count != len(re.findall(r"(?im)^[ \t]*charge\b", step.text)):
        return None
    file = f"neutral-{guess.file}"
    own_settings = step.directives("scf", "uhf|rohf|doublet|nopen|(no)?print")
    if step.multiplicity("scf") and not step.directives("scf", "uhf|rohf"):
        own_settings.insert(0, "rohf")
    # Under the usual level shift of half a hartree, a diffuse orbital hardly moves.
    is_shifted = step.module == "dft" and not step.directives("dft", "convergence|cgmin")
    lines = [
        f"# {MARK}",
        "charge 0",
        *_block("scf", "rhf", "singlet"),
        *guess.task(small_basis),
        *_block("scf", f"{guess.directive().strip()} output {file}", "print none"),
        "task scf energy",
        *(f'unset "scf:{key}"' for key in _SET_FOR_NEUTRAL),
        "charge -1",
        *_block("scf", *own_settings),
        *_block(
            step.module,
            " ".join([f"vectors input {file}", *step.own_vectors_options()]),
            *["convergence nolevelshifting"] * is_shifted,
        ),
        "",
    ]
    return head + ("\r\n" if "\r\n" in text else "\n").join(lines) + text[task.start() :]


def _block(module: str, *directives: str) -> list[str]:
    return [module, *(f"  {line}" for line in directives), "end"] if directives else []
