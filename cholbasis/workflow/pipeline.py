"""The one way from a molecule to an output, for the commands, for Python and for batches.

    prepare → select → fit to the program → write

A stored result skips the first two steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cholbasis.cholesky.runtime import Runtime
from cholbasis.model.message import Message, MessageKind
from cholbasis.model.molecule import Molecule
from cholbasis.model.result import History, Pruned
from cholbasis.model.system import System
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.selecting import long_run, select
from cholbasis.workflow.writing import export
from cholbasis.workflow.writing.added_centre import takes_centre
from cholbasis.workflow.writing.by_element import check_by_element
from cholbasis.workflow.writing.conforming import conformed
from cholbasis.workflow.writing.suitability import core_warnings, solvent_warnings
from cholbasis.workflow.writing.target import OutputKind, Target


@dataclass(frozen=True, slots=True)
class Written:
    pruned: Pruned
    text: str
    outcome: str
    """What was wrong, and what was done."""


@dataclass(frozen=True, slots=True)
class Pipeline:
    target: Target
    runtime: Runtime
    hear: Callable[[Message], None]
    """It is given each message as soon as that is known."""

    def prune(self, molecule: Molecule, recipe: Recipe) -> Pruned:
        """Take all the steps that choose the shells."""
        system = self.prepare(molecule, recipe)
        self.say(MessageKind.WAIT, long_run(system, self.target.is_whole_job))
        may_add_centre = system.settings.automatic and takes_centre(system, self.target)
        return self.fit_to_program(select(system, self.runtime, may_add_centre))

    def prepare(self, molecule: Molecule, recipe: Recipe) -> System:
        """Give a molecule its unpruned basis, and check that the output can be written."""
        self.say(MessageKind.WARNING, molecule.warnings)
        system = recipe.system(molecule, self.runtime)
        if self.target.kind is OutputKind.LIBRARY_FILE:
            check_by_element(system, self.target.format_name)
        self.check(system)
        return system

    def check(self, system: System, history: History | None = None) -> None:
        """Refuse or warn before the long computation. `history` is that of a stored result."""
        export.check_writable(system, self.target, history or History())
        unsuitable = core_warnings(system, self.target) + solvent_warnings(system, self.target)
        self.say(MessageKind.WARNING, [*system.warnings, *unsuitable, *self.target.warnings])

    def fit_to_program(self, pruned: Pruned) -> Pruned:
        """Meet the program's limits, and cure a whole job. No later step changes a shell."""
        return conformed(pruned, self.target, self.runtime)

    def write(self, pruned: Pruned, name: str | None = None) -> Written:
        """Return the text of the output. `name` fills {{name}} in a template."""
        output = export.rendered(pruned, self.target, name)
        self.say(MessageKind.WARNING, [*pruned.warnings, *output.warnings])
        self.say(MessageKind.CHANGE, output.changes)
        self.say(MessageKind.NOTE, pruned.remarks() + output.remarks)
        self.say(MessageKind.NEXT_STEP, export.next_steps(pruned, self.target))
        return Written(pruned, output.text, output.outcome)

    def say(self, kind: MessageKind, texts: Iterable[str]) -> None:
        for text in texts:
            self.hear(Message(kind, text))
