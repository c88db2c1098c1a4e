"""From a result to the text of an output file, and to what must be said of it.

Nothing here changes a shell.
"""

from __future__ import annotations

from dataclasses import replace

from cholbasis.model.elements import is_d_or_f_element
from cholbasis.model.result import Diagnostics, History, Pruned
from cholbasis.model.system import System
from cholbasis.programs.writing.header import describe
from cholbasis.programs.writing.neutral_first import MARK
from cholbasis.programs.writing.writer import Writer
from cholbasis.storage import result as record
from cholbasis.workflow.writing import added_centre, cost, outcome
from cholbasis.workflow.writing.by_element import library_file
from cholbasis.workflow.writing.methods import methods_text
from cholbasis.workflow.writing.same_job import Output, rewritten
from cholbasis.workflow.writing.specifying import checked_writer, discards_below, orbital_bases
from cholbasis.workflow.writing.target import OutputKind, Target

_FOR_MEAN_FIELD = (
    "These shells were chosen for Hartree-Fock or DFT, and the accuracy does not hold for this "
    "correlated job. Prune anew for its method."
)
_MANY_STATES = (
    "With a d or f element the SCF may end in one of several states, and the programs often find "
    "different ones. Check that it has found yours."
)
_FOR_TEMPLATE = (
    "its fitting set was not made for the new shells. Name one of triple-zeta quality with diffuse "
    "functions, or prune a whole job, which gets one from us."
)


def check_writable(system: System, target: Target, history: History) -> None:
    """Refuse now what could not be written after the long computation."""
    whole = Pruned(system, system.shell_flags(True), Diagnostics(1.0, 0.0, 0.0, 0.0))
    whole = replace(whole, history=History(added_centre=history.added_centre))
    if target.kind is OutputKind.EDITED_JOB:
        rendered(whole, target)
    elif target.has_writer:
        checked_writer(whole, target)


def rendered(pruned: Pruned, target: Target, name: str | None = None) -> Output:
    """Write the output for a result that conforms, and say what became of the job.

    name: what {{name}} of a template becomes, if not the name of the geometry's file.
    """
    if not target.has_writer:
        return Output(_without_writer(pruned, target), outcome=outcome.of_basis(pruned))
    if pruned.history.added_centre:
        added_centre.check(pruned.system, target)
    writer = checked_writer(pruned, target)
    output = _text(pruned, target, writer, name or pruned.system.molecule.name)
    if writer.spec.neutral_first and MARK not in output.text:
        output = _with_neutral_first(output, writer, target)
    warnings = [*output.warnings, *writer.miscomputed(), *writer.imprecise()]
    if pruned.history.added_centre:
        warnings += added_centre.line_to_add(pruned.system, target)
    remarks = list(output.remarks)
    if pruned.estimate and pruned.estimate.mean_field_only and target.is_correlated:
        warnings.append(_FOR_MEAN_FIELD)
    atoms = pruned.system.molecule.atoms
    if target.kind is OutputKind.NEW_JOB and any(
        is_d_or_f_element(a.nuclear_charge) for a in atoms
    ):
        remarks.append(_MANY_STATES)
    job, is_pruned = target.job, pruned.saving or not pruned.system.plain
    if job and job.by_element and is_pruned and not pruned.system.mesh:
        remarks.append(f"An element's atoms keep the same shells. The cause is {job.by_element}.")
    output = replace(output, warnings=warnings, remarks=remarks, outcome=outcome.of_basis(pruned))
    return _with_outcome_of_job(output, pruned, target, writer) if pruned.conditioning else output


def next_steps(pruned: Pruned, target: Target) -> list[str]:
    """Say what a small eigenvalue still asks of the user, where we have not seen to it."""
    if pruned.conditioning:
        return []
    if not target.has_writer:
        return outcome.next_steps_of_record(pruned)
    return checked_writer(pruned, target).next_steps()


def _without_writer(pruned: Pruned, target: Target) -> str:
    if target.kind is OutputKind.LIBRARY_FILE:
        return library_file(pruned, target.format_name)
    return methods_text(pruned) if target.kind is OutputKind.METHODS else record.dumps(pruned)


def _text(pruned: Pruned, target: Target, writer: Writer, name: str) -> Output:
    header = describe(pruned)
    if target.job and pruned.history.added_centre:
        job = added_centre.job_with_centre(target.job, pruned.system.molecule.atoms[-1].position)
        assert job  # `added_centre.check` has refused an input that cannot take it.
        output = rewritten(pruned, job, writer.spec, header, [])
        return replace(output, changes=["a centre off the atoms added", *output.changes])
    if target.job:
        return rewritten(pruned, target.job, writer.spec, header, [])
    if companions := orbital_bases(pruned.system, target):
        header.append(f"Orbital basis: {', '.join(dict.fromkeys(b.name for b in companions))}")
    header += next_steps(pruned, target) + writer.advice()
    template = target.template
    if not template:
        return Output("\n".join([*writer.file(header), ""]))
    doubts = writer.doubts_about_template()
    if pruned.system.settings.automatic and template.may_fit(writer):
        doubts.append(_FOR_TEMPLATE)
    text = template.fill(writer, header, name)
    return Output(text, warnings=[f"{template.path}: {doubt}" for doubt in doubts])


def _with_neutral_first(output: Output, writer: Writer, target: Target) -> Output:
    """Start an anion with a diffuse electron from its neutral, or tell the user how to."""
    if text := writer.with_neutral_first(output.text):
        change = ["the neutral's orbitals added as the anion's guess"] * bool(target.job)
        return replace(output, text=text, changes=[*output.changes, *change])
    return replace(output, warnings=[*output.warnings, writer.advice_on_neutral()])


def _with_outcome_of_job(output: Output, pruned: Pruned, target: Target, writer: Writer) -> Output:
    """Say what a whole job suffered from, how it was cured, and at what cost."""
    thresholds = writer.thresholds_for(target.is_beyond_mp2)
    facts = pruned, writer.program, thresholds, target.users_threshold
    if pruned.system.role != "orbital":
        return replace(output, warnings=[*output.warnings, *outcome.warnings(*facts)])
    if threshold := discards_below(pruned, target):
        return replace(output, outcome=outcome.of_discarding(pruned, writer.program, threshold))
    lowered_to = None
    is_ours_to_lower = not target.users_threshold and thresholds.lowest < thresholds.default
    if is_ours_to_lower and writer.needs_lower_threshold():
        lowered_to = 10.0 ** -writer.threshold_digits()
    is_unchanged = bool(target.job and output.text == "".join(target.job.lines))
    return replace(
        output,
        remarks=[*output.remarks, *cost.remarks(pruned)],
        warnings=[*output.warnings, *outcome.warnings(*facts), *cost.warnings(*facts)],
        outcome=outcome.of_job(
            *facts, lowered_to, is_unchanged, output.changes, output.derived_fault
        ),
    )
