"""`cholbasis assess`."""

from __future__ import annotations

import json
import shlex
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from cholbasis.cli import console, options
from cholbasis.cli.help import MAIN, Command, option
from cholbasis.host import writing
from cholbasis.model.accuracy import amount, four_digits
from cholbasis.model.quantities import Quantity
from cholbasis.model.settings import AUTO

if TYPE_CHECKING:
    from cholbasis.choosing.assessment import Assessed, Assessment

FORMAT, FORMAT_VERSION = "cholbasis-assessment", 1
_WIDTH = 80
_UNBOUND = "does not bind the electron"


@click.command(cls=Command)
@click.argument("geometry", metavar=options.JOB_OR_GEOMETRY, type=options.PATH)
@options.input_options
@option(
    MAIN,
    "--accuracy",
    metavar="ERROR",
    help="How close to the limit a set should be. [default: 50meV, less for a weakly bound anion, "
    "and 1% for a polarisability]",
)
@options.covered_options
@options.symmetry_options
@option(
    MAIN,
    "--format",
    "layout",
    type=click.Choice(["table", "json"]),
    help="[default: json if -o ends in .json, else table]",
)
@option(MAIN, "-o", "--output", type=options.PATH, default="-", help="[default: standard output]")
@option(MAIN, "--plot", type=options.PATH, help="Draw error against size, to .png, .svg or .pdf.")
@options.run_options
def assess(geometry: str, output: str, plot: str | None, **given: Any) -> None:
    """Estimate how far a job's basis is from the limit, beside standard sets and our choice.

    It changes nothing. It serves excited states, attachment or detachment energies, and
    polarisabilities. For a bare GEOMETRY, say which with --excitations, --state or
    --polarisability. Needs PySCF.

    \b
    Examples:
      cholbasis assess job.inp
      cholbasis assess job.gjf --accuracy 25meV --plot sets.png
      cholbasis assess geom.xyz --basis aug-cc-pvdz --excitations 6 --level cam-b3lyp
    """
    from cholbasis.cholesky.runtime import Runtime
    from cholbasis.host.extras import require
    from cholbasis.workflow.preparing.recipe import Recipe
    from cholbasis.workflow.writing.added_centre import takes_centre
    from cholbasis.workflow.writing.target import OutputOptions

    require("pyscf", "cholbasis assess")
    from cholbasis.choosing import assessment
    from cholbasis.programs.standard_sets import as_in_program, standard_sets
    from cholbasis.storage.result import stored_settings

    image_format = options.image_format(plot) if plot else ""
    settings = options.settings_from(given | {"basis": (AUTO, *given["basis"]), "augment": 0})
    recipe = Recipe(settings)
    writing.check_outputs([output, plot], [geometry, *recipe.files])
    molecule = options.reading_from(given).molecule(geometry)
    writing.check_outputs([output, plot], molecule.job.files if molecule.job else ())
    console.warn(molecule.warnings)

    with console.progress(given["quiet"]) as progress:
        runtime = Runtime(given["max_memory"], progress=progress)
        system, own = recipe.system(molecule, runtime), None
        if molecule.job or settings.named_sets:
            stated = replace(settings, basis=settings.named_sets, augment=given["augment"])
            own = Recipe(stated).own_sets(molecule, [])
        console.warn(system.warnings)
        program = molecule.job.format or None if molecule.job else None
        library = standard_sets(program), partial(as_in_program, program)
        may_add_centre = takes_centre(system, OutputOptions().target(molecule))
        found = assessment.assess(system, own, *library, runtime, may_add_centre)
    console.warn(found.warnings)

    advice = _advice(found, geometry)
    if (given["layout"] or PurePath(output).suffix.lower()[1:]) == "json":
        text = _json(found, stored_settings(found.settings), advice)
    else:
        text = _report(found, advice)
    contents = {output: writing.encode(text)}
    if plot:
        from cholbasis.cli.plot import draw_sets

        contents[plot] = draw_sets(found, molecule.name, image_format)
    writing.write(contents)


def _amounts(by_quantity: dict[Quantity, float]) -> str:
    """Give the largest figure in each unit of --accuracy, and then those of other quantities."""
    largest: dict[tuple[str, str], float] = {}
    for quantity, value in by_quantity.items():
        key = quantity.unit, "" if quantity.follows_accuracy else f" in {quantity.key}"
        largest[key] = max(value, largest.get(key, 0.0))
    return " and ".join(amount(value, unit) + words for (unit, words), value in largest.items())


def _worst(assessed: Assessed) -> str:
    return _amounts(assessed.worst) if assessed.binds_electron else _UNBOUND


def _described(assessed: Assessed) -> str:
    return f"{assessed.name} ({assessed.functions} functions, {_amounts(assessed.worst)})"


def _advice(found: Assessment, path: str) -> list[str]:
    """Say whether the job's own set will do, and which to take instead."""
    wanted, best, sentences = _amounts(found.limits), found.smallest_standard(), []
    own = found.sets[0] if found.sets[0].kind == "own" else None
    if own and not own.binds_electron:
        sentences.append(f"Your set {_UNBOUND}.")
    elif own:
        sentences.append(f"Your set is {'not ' * (found.share(own) > 1)}within {wanted}.")
    named = [assessed for assessed in found.sets if assessed.kind != AUTO]
    if best and best is own:
        sentences.append("No smaller standard set is.")
    elif best:
        sentences.append(f"The smallest standard set within {wanted} is {_described(best)}.")
    elif named and not any(assessed.binds_electron for assessed in named):
        sentences.append("No standard set here binds it.")
    elif named:
        closest = _described(min(named, key=found.share))
        sentences.append(f"No standard set here is within {wanted}. The closest is {closest}.")
    ours = next(assessed for assessed in found.sets if assessed.kind == AUTO)
    if not best or ours.functions < best.functions:
        sentences.append(
            f"Our choice needs {ours.functions} functions. To get it, run 'cholbasis prune "
            f"{shlex.quote(path)} --basis auto' with the same options."
        )
    return sentences


def _json(found: Assessment, settings: dict[str, Any], advice: list[str]) -> str:
    from cholbasis.storage.parts import binding_keys

    best = found.smallest_standard()
    sets = [
        {
            "name": assessed.name,
            "kind": assessed.kind,
            "functions": assessed.functions,
            "worst_error": four_digits(found.in_unit(assessed.worst)),
            "within_accuracy": found.share(assessed) <= 1,
            **({"binds_electron": assessed.binds_electron} if found.binding else {}),
            "errors": [
                {"quantity": e.name, "error": round(e.error, 2), "unit": e.quantity.unit}
                for e in assessed.errors
            ],
        }
        for assessed in found.sets
    ]
    stated = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "settings": settings,
        "reference": found.reference.name,
        "unit": found.unit,
        **({"binding": binding_keys(found.binding)} if found.binding else {}),
        "sets": sets,
        "smallest_standard_set": best and best.name,
        "advice": " ".join([*found.notes, *advice]),
        "warnings": found.warnings,
    }
    return json.dumps(stated, indent=2) + "\n"


def _report(found: Assessment, advice: list[str]) -> str:
    from cholbasis.programs.writing.header import binding_text

    own = found.sets[0]
    lines = [*paragraph(f"This is {binding_text(found.binding)}."), ""] if found.binding else []
    if own.kind == "own" and own.binds_electron:
        lines += [f"Estimated errors of {own.name}, from {found.reference.name}:", ""]
        lines += columns([(e.name, amount(e.error, e.quantity.unit, "+")) for e in own.errors])
        lines.append("")
    lines += [f"Estimated worst errors, from {found.reference.name}:", ""]
    marks = {"own": " (yours)", "standard": "", AUTO: " (ours)"}
    rows = [(s.name + marks[s.kind], str(s.functions), _worst(s)) for s in found.sets]
    lines += columns([("set", "functions", "worst error"), *rows])
    for text in filter(None, (" ".join(found.notes), " ".join(advice))):
        lines += ["", *paragraph(text)]
    return "".join(console.printable(line) + "\n" for line in lines)


def paragraph(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def columns(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Align the first column to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  " + "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows
    ]
