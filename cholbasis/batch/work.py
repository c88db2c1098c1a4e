"""What is done to one geometry. It touches no file, so it can run on any machine."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass, field, replace
from typing import Any

from cholbasis._version import __version__
from cholbasis.batch import names
from cholbasis.batch.common import Species, species
from cholbasis.batch.states import EachState
from cholbasis.cholesky.rules import evaluate
from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import CholbasisError, InputError, ResourceError
from cholbasis.model.message import Message, MessageKind
from cholbasis.model.molecule import Molecule
from cholbasis.model.result import Pruned
from cholbasis.model.study import Study
from cholbasis.model.system import ShellFlags
from cholbasis.storage import crystal, earlier_releases
from cholbasis.storage import result as record
from cholbasis.workflow.pipeline import Pipeline
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.reusing import reuse
from cholbasis.workflow.studying.members import in_common_basis
from cholbasis.workflow.writing.cost import is_cured
from cholbasis.workflow.writing.target import OutputOptions

_COMMON = "One basis for all frames of this molecule."
_SAME_SHELLS = (
    "These shells were chosen for this state, and two jobs whose energies are subtracted need the "
    "same. To write a job for each state in one basis, add --state CHARGE,MULT --each-state."
)


@dataclass(frozen=True, slots=True)
class Product:
    """The outputs for one state of a geometry."""

    name: str
    texts: dict[str, str]
    """By the name of each file, with the main one first."""
    figures: dict[str, Any]
    messages: list[Message]


@dataclass(frozen=True, slots=True)
class Outcome:
    products: list[Product] = field(default_factory=list)
    error: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    """What was found before the error."""
    messages: list[Message] = field(default_factory=list)
    """What was said before the error."""


@dataclass(frozen=True, slots=True)
class Work:
    recipe: Recipe
    output: OutputOptions
    runtime: Runtime
    report: bool = False
    common: dict[Species, ShellFlags] | None = None
    study: Study | None = None
    """`common` has the shells that a τ chose for each molecule, and this those of an accuracy."""
    each_state: EachState | None = None
    version: str = __version__
    stored: Pruned | None = None
    """The result to put on each geometry, in place of pruning."""
    strict: bool = False

    def extensions(self, molecule: Molecule) -> list[str]:
        main = self.output.target(molecule).extension
        return [main, ".json"] if self.report and main != ".json" else [main]

    def particulars(self, molecule: Molecule) -> list[object]:
        """Return what decides the output, beyond the settings and the atoms, title and state."""
        found = self.recipe.particulars(molecule)
        if self.stored:
            found.append(molecule.lattice)
        if molecule.job:
            found.append(self.output.may_rewrite)
        by_atom = any(re.match(r" *[0-9]+ *=", value) for value in self.recipe.settings.basis)
        with contextlib.suppress(CholbasisError):
            bases = self.stored.system.bases if self.stored else self.recipe.own_sets(molecule, [])
            name = self.output.target(molecule).format_name
            found += earlier_releases.corrections(name, molecule.atoms, bases, by_atom)
        return [*found, *earlier_releases.corrected_choice(molecule, self.recipe.settings)]

    def default_rule(self, molecule: Molecule) -> bool | None:
        """Tell whether a whole job gets the floor that it needs. None for any other output."""
        target = self.output.target(molecule)
        is_default = self.recipe.plain and not self.stored and self.common is None
        # A template that gets no floor is as it always was, when it did not count as a job.
        return is_default if target.is_whole_job and (is_default or not target.template) else None

    def __call__(self, molecule: Molecule, name: str) -> Outcome:
        if self.version != __version__:
            raise ResourceError(f"a worker has cholbasis {__version__}, not {self.version}")
        heard: list[Message] = []
        try:
            pipeline = Pipeline(self.output.target(molecule), self.runtime, heard.append)
            return self._outcome(pipeline, molecule, name, heard)
        except CholbasisError as error:
            return Outcome(error=str(error), messages=heard)
        except MemoryError:
            return Outcome(error="out of memory. Use fewer --jobs, or give it more.")

    def _outcome(
        self, pipeline: Pipeline, molecule: Molecule, name: str, heard: list[Message]
    ) -> Outcome:
        recipe, states = self.recipe, None
        if self.each_state:
            states = self.each_state.states(recipe.system(molecule, self.runtime))
            recipe = self.each_state.choosing_recipe(recipe, states)
        pruned = self._selected(pipeline, molecule, name, recipe)
        broken = reuse.broken(self.stored, pruned) if self.stored else []
        if broken and self.strict:
            return Outcome([], " Also, ".join(broken), record.figures(pruned), heard)
        pipeline.say(MessageKind.WARNING, broken)
        figures = {"holds": not broken} if self.stored else {}
        if not states:
            pipeline.say(MessageKind.NOTE, [_SAME_SHELLS] if is_cured(pruned) else [])
            return Outcome([self._product(pipeline, pruned, name, figures, heard)])
        return Outcome(
            [
                self._product(
                    pipeline,
                    reuse.in_state(pruned, state),
                    names.with_state(name, state),
                    {"states": states},
                    heard,
                )
                for state in states
            ]
        )

    def _selected(
        self, pipeline: Pipeline, molecule: Molecule, name: str, recipe: Recipe
    ) -> Pruned:
        if self.stored:
            pipeline.say(MessageKind.WARNING, molecule.warnings)
            pruned = reuse.at(self.stored, molecule, self.runtime)
            pipeline.check(pruned.system, pruned.history)
            return pipeline.fit_to_program(pruned)
        if self.study:
            system, needed = pipeline.prepare(molecule, recipe), pipeline.target.needed_eigenvalue
            member = in_common_basis(system, self.study, name, needed, self.runtime)
            return pipeline.fit_to_program(member)
        if self.common is None:
            return pipeline.prune(molecule, recipe)
        system = pipeline.prepare(molecule, recipe)
        if system.mesh:
            raise InputError("--common is for molecules. Check a crystal's path with --check.")
        if (kept := self.common.get(species(molecule))) is None:
            raise InputError("no common basis was found for it. Run the command again.")
        common = evaluate(replace(system, plain=False), kept, (_COMMON,), self.runtime)
        return pipeline.fit_to_program(common)

    def _product(
        self,
        pipeline: Pipeline,
        pruned: Pruned,
        name: str,
        more_figures: dict[str, Any],
        heard: list[Message],
    ) -> Product:
        messages, system = list(heard), pruned.system
        written = replace(pipeline, hear=messages.append).write(pruned, name)
        main, *report = self.extensions(system.molecule)
        texts = {name + main: written.text} | {name + end: record.dumps(pruned) for end in report}
        figures = {
            "charge": system.charge,
            "multiplicity": system.multiplicity,
            "rule": pruned.rule.value,
            **record.figures(pruned),
            **record.estimates(pruned),
            **crystal.keys(pruned),
        }
        if (default_rule := self.default_rule(system.molecule)) is not None:
            figures |= {"outcome": written.outcome, "default_rule": default_rule}
        return Product(name, texts, figures | more_figures, messages)
