"""What a person wants to know of a result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from cholbasis.cli import console
from cholbasis.host import writing
from cholbasis.model.result import Diagnostics, Pruned, eigenvalue_text
from cholbasis.model.shells import composition, count_functions
from cholbasis.model.system import System
from cholbasis.programs.writing import header
from cholbasis.programs.writing.crystal_lines import dropped_line, kpoint_lines
from cholbasis.storage import result as record
from cholbasis.workflow.writing.export import Exporter
from cholbasis.workflow.writing.same_job import Output

_TYPES_SHOWN = 6
_BASIS_ONLY = "This is the basis alone. To get your job back, leave out --format."


def deliver(
    pruned: Pruned,
    exporter: Exporter,
    path: str,
    report: str | None,
    quiet: bool,
    verbose: bool,
    stored: Pruned | None = None,
) -> None:
    """Write the outputs, then say what they hold."""
    output = exporter.render(pruned)
    contents = {path: writing.encode(output.text)}
    if report:
        contents[report] = writing.encode(record.dumps(pruned))
    writing.write(contents)
    console.warn([*pruned.warnings, *output.warnings, *exporter.doubts(pruned.system.molecule)])
    if not quiet:
        changes = [("Changed", change) for change in output.changes]
        notes = [("Note", remark) for remark in pruned.remarks() + output.remarks]
        if exporter.leaves_out_job(pruned.system):
            notes.append(("Note", _BASIS_ONLY))
        details = _details(pruned, stored) if verbose else []
        summary = _summary(pruned, stored)
        console.show([*_opening(pruned, output), *changes, *summary, *details, *notes])


def _opening(pruned: Pruned, output: Output) -> list[tuple[str, str]]:
    task = pruned.system.task
    outcome = "Outcome", output.outcome
    return [outcome, ("Job", task.description())] if task else [outcome]


def _state(system: System) -> str:
    molecule, settings = system.molecule, system.settings
    parts = []
    for name, value, given, stated in (
        ("charge", system.charge, settings.charge, molecule.charge),
        ("multiplicity", system.multiplicity, settings.multiplicity, molecule.multiplicity),
    ):
        source = (
            f"--{name}" if value == given else molecule.origin if value == stated else "default"
        )
        parts.append((f"{name} {value}", source))
    (charge, first), (multiplicity, second) = parts
    return f"{charge}, {multiplicity} ({' and '.join(dict.fromkeys([first, second]))})"


def _figure(
    label: str, text: Callable[[Diagnostics], str], pruned: Pruned, stored: Pruned | None
) -> tuple[str, str]:
    """Return a figure's line, which at a new geometry holds the stored value too."""
    here = text(pruned.diagnostics)
    return label, f"{text(stored.diagnostics)} stored, {here} here" if stored else here


def _summary(pruned: Pruned, stored: Pruned | None) -> list[tuple[str, str]]:
    """Return what a user should check before the job is run."""
    system = pruned.system
    return [
        *(("Basis", line) for line in header.basis_lines(system)),
        *(header.purity_lines(pruned) if _is_cartesian(system) else []),
        ("State", _state(system)),
        *([("Rule", header.rule_line(pruned))] if system.mesh else []),
        ("Functions", _sizes(pruned)),
        *dropped_line(pruned),
        _figure("Smallest eigenvalue", lambda d: eigenvalue_text(d.min_eigenvalue), pruned, stored),
        *header.estimate_lines(pruned),
    ]


def _sizes(pruned: Pruned) -> str:
    system, job = pruned.system, pruned.system.molecule.job
    if not system.settings.automatic:
        return f"{system.functions} -> {pruned.functions_kept} ({pruned.saving:.1%} fewer)"
    text = f"{pruned.functions_kept}, from a starting set of {system.functions}"
    own = [basis for basis in (job.bases if job else ()) if not isinstance(basis, str)]
    if len(own) == len(system.bases):
        text += f"; the job had {sum(count_functions(basis.shells) for basis in own)}"
    return text


def _is_cartesian(system: System) -> bool:
    shells = (shell for basis in system.bases for shell in basis.shells)
    return any(shell.cartesian and shell.angular_momentum > 1 for shell in shells)


def _details(pruned: Pruned, stored: Pruned | None) -> list[tuple[str, str]]:
    """Return the lines that --verbose adds."""
    system = pruned.system
    kept: dict[str, Counter[str]] = {}
    atoms = zip(system.molecule.atoms, system.bases, pruned.kept_shells(), strict=True)
    for atom, basis, shells in atoms:
        symbol = f"@{atom.symbol}" if atom.ghost and atom.number else atom.symbol
        label = f"{symbol} {composition(basis.shells)}"
        kept.setdefault(label, Counter())[composition(shells)] += 1
    return [
        *([] if system.mesh else [("Rule", header.rule_line(pruned))]),
        ("Shells", f"{pruned.shells_full} -> {pruned.shells_kept}"),
        *([] if _is_cartesian(system) else header.purity_lines(pruned)),
        *((label, _types(types)) for label, types in kept.items()),
        _figure("Largest residual", lambda d: f"{d.max_residual:.1e}", pruned, stored),
        _figure("Worst shell", lambda d: f"{d.max_shell_residual:.1e}", pruned, stored),
        _figure("Residual trace", lambda d: f"{d.residual_trace:.1e}", pruned, stored),
        *kpoint_lines(pruned),
    ]


def _types(types: Counter[str]) -> str:
    ranked = sorted(types.items(), key=lambda item: (-item[1], item[0]))
    parts = [f"{count} x {shells}" for shells, count in ranked[:_TYPES_SHOWN]]
    if rest := sum(count for _, count in ranked[_TYPES_SHOWN:]):
        parts.append(f"{rest} other")
    return ", ".join(parts)
