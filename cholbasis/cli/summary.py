"""What a person wants to know of a result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cholbasis.basis_sets.parents import diffuse_flags
from cholbasis.cli import console
from cholbasis.host import writing
from cholbasis.model.message import Message, MessageKind
from cholbasis.model.result import Diagnostics, Pruned, SelectionRule, eigenvalue_text
from cholbasis.model.shells import LETTERS, Shell, composition, count_functions
from cholbasis.model.system import System
from cholbasis.programs.writing import header
from cholbasis.programs.writing.crystal_lines import dropped_line, kpoint_lines
from cholbasis.storage import result as record
from cholbasis.workflow.pipeline import Pipeline
from cholbasis.workflow.writing.cost import is_cured
from cholbasis.workflow.writing.target import OutputKind, Target

_TYPES_SHOWN = 6


class Terminal:
    """Hears the pipeline. It shows a warning at once, and keeps the rest for the summary."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self.kept: list[Message] = []

    def __call__(self, message: Message) -> None:
        if message.kind is MessageKind.WARNING:
            console.warn([message.text])
        elif message.kind is MessageKind.WAIT and not self._quiet:
            console.say(message.text)
        else:
            self.kept.append(message)

    def rows(self, *kinds: MessageKind) -> list[tuple[str, str]]:
        return [(kind.value, m.text) for kind in kinds for m in self.kept if m.kind is kind]


def deliver(
    pruned: Pruned,
    pipeline: Pipeline,
    terminal: Terminal,
    given: Mapping[str, Any],
    stored: Pruned | None = None,
    facts: Sequence[tuple[str, str]] = (),
) -> None:
    """Write the outputs that the options `given` name, then say what they hold."""
    written = pipeline.write(pruned)
    contents = {given["output"]: writing.encode(written.text)}
    if given["report"]:
        contents[given["report"]] = writing.encode(record.dumps(pruned))
    writing.write(contents)
    if given["quiet"]:
        return
    task = pruned.system.task
    console.show(
        [
            ("Outcome", written.outcome),
            *([("Job", task.description())] if task else []),
            *facts,
            *terminal.rows(MessageKind.CHANGE),
            *(
                header.study_lines(pruned.study)
                if pruned.study and not pipeline.target.has_writer
                else _summary(pruned, stored)
            ),
            *(_details(pruned, stored) if given["verbose"] else []),
            *terminal.rows(MessageKind.NOTE),
            *([("Note", _same_shells(pipeline.target))] if is_cured(pruned) else []),
            *(terminal.rows(MessageKind.NEXT_STEP) or _usual_next_step(pruned, pipeline.target)),
        ]
    )


def _same_shells(target: Target) -> str:
    other = "OTHER_JOB -o OTHER_FIXED"
    if not target.job:
        job = f"--job {target.method}" if target.method else "--template TEMPLATE"
        other = f"--charge CHARGE --format {target.format_name.removesuffix('94')} {job}"
    return (
        "Two jobs whose energies are subtracted need the same shells. Add --report shells.json "
        f"here, and make the other with: cholbasis apply shells.json {other}"
    )


def _usual_next_step(pruned: Pruned, target: Target) -> list[tuple[str, str]]:
    """Say how a basis that needs nothing more becomes a job."""
    job = pruned.system.molecule.job
    if target.kind is not OutputKind.BASIS or pruned.system.role != "orbital":
        return []
    if job and job.format == target.format_name:
        return [("Next", "This is the basis alone. To get your job back, leave out --format.")]
    return [
        (
            "Next",
            "Put this basis into your input, with the keywords that its first lines list. Or give "
            "--job with a method, such as --job b3lyp, to get a whole input.",
        )
    ]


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
        *(dropped_line(pruned) or _dropped_by_element(pruned)),
        _figure("Smallest eigenvalue", lambda d: eigenvalue_text(d.min_eigenvalue), pruned, stored),
        *header.estimate_lines(pruned),
    ]


def _dropped_by_element(pruned: Pruned) -> list[tuple[str, str]]:
    """Say which shells τ has taken, over all the atoms of each element."""
    system = pruned.system
    if pruned.rule is not SelectionRule.TAU or not pruned.saving or system.role != "orbital":
        return []
    dropped: dict[str, dict[str, list[Shell]]] = {"diffuse": {}, "other": {}}
    for atom, basis, kept in zip(system.molecule.atoms, system.bases, pruned.kept, strict=True):
        rows = zip(basis.shells, kept, diffuse_flags(basis, atom.number), strict=True)
        for shell, is_kept, is_diffuse in rows:
            if not is_kept:
                by_element = dropped["diffuse" if is_diffuse else "other"]
                by_element.setdefault(atom.symbol, []).append(shell)
    parts = [
        f"{kind} shells: "
        + "; ".join(f"{_counted(s)} from {symbol}" for symbol, s in found.items())
        for kind, found in dropped.items()
        if found
    ]
    return [("Dropped", part) for part in parts]


def _counted(shells: list[Shell]) -> str:
    """Count shells as in `20 s, 1 p`."""
    counts = Counter(shell.angular_momentum for shell in shells)
    return ", ".join(f"{counts[momentum]} {LETTERS[momentum]}" for momentum in sorted(counts))


def _sizes(pruned: Pruned) -> str:
    system, job = pruned.system, pruned.system.molecule.job
    if not system.settings.automatic:
        return f"{system.functions} -> {pruned.functions_kept} ({pruned.saving:.1%} fewer)"
    text = f"{pruned.functions_kept}, from a starting set of {system.functions}"
    own = [basis for basis in (job.bases if job else ()) if not isinstance(basis, str)]
    if len(own) == len(system.bases) - pruned.history.added_centre:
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
