"""`cholbasis apply`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from cholbasis.cli import console, options
from cholbasis.cli.help import MAIN, READ, Command, option
from cholbasis.errors import InputError, PromiseError
from cholbasis.host import writing


@click.command(cls=Command)
@click.argument("result", metavar="RESULT.json", type=options.PATH)
@click.argument(
    "geometry", metavar=f"[{options.JOB_OR_GEOMETRY}]", required=False, type=options.PATH
)
@options.geometry_options
@option(MAIN, "--charge", type=int, help="[default: that of a program's input, else the result's]")
@option(READ, "--multiplicity", type=int, help="[default: the same; for a new charge, the lowest]")
@option(
    READ,
    "--fragment",
    type=click.IntRange(1),
    metavar="N",
    help="Write only the N-th monomer, with the shells that it has in the whole.",
)
@option(READ, "--ghosts", is_flag=True, help="With --fragment: keep the others as ghost atoms.")
@options.format_options
@options.output_options
@options.strict_option
@options.verbose_option
@options.run_options
def apply(result: str, geometry: str | None, **given: Any) -> None:
    """Write a stored result again, or put its shells into a JOB or on a GEOMETRY and check them.

    One of the two files may be - for standard input.

    \b
    Examples:
      cholbasis apply result.json --format psi4 --job mp2 -o job.in
      cholbasis apply anion.json --charge 0 --job mp2 -o neutral.gjf
      cholbasis apply result.json optimised.xyz --strict -o optimised.gbs
      cholbasis apply dimer.json --fragment 1 --ghosts --job mp2 -o monomer.nw
    """
    from cholbasis.cholesky.runtime import Runtime
    from cholbasis.cli.summary import Terminal, deliver
    from cholbasis.storage import result as record
    from cholbasis.workflow.pipeline import Pipeline
    from cholbasis.workflow.reading.files import refuse_logs
    from cholbasis.workflow.reusing import monomers, reuse

    if result == geometry == "-":
        raise InputError("only one of the two files can be standard input. Save the other.")
    output, report = given["output"], given["report"]
    wanted, terminal = options.output_from(given, output), Terminal(given["quiet"])
    writing.check_outputs([output, report], [result, geometry or result, *wanted.files])
    try:
        pruned = stored = record.load(result)
    except InputError:
        refuse_logs([result])
        raise
    state = given["charge"], given["multiplicity"]
    with console.progress(given["quiet"]) as progress:
        runtime = Runtime(given["max_memory"], progress=progress)
        if given["fragment"]:
            pruned = stored = monomers.monomer(
                stored, given["fragment"], given["ghosts"], runtime, state
            )
        else:
            options.refuse_given(("ghosts",), "goes with --fragment. Give that too.")
        if geometry:
            molecule = options.reading_from(given).molecule(geometry)
            writing.check_outputs([output, report], molecule.job.files if molecule.job else ())
            pruned = reuse.at(stored, molecule, runtime, state)
            pruned = replace(pruned, warnings=stored.warnings)
            console.warn(molecule.warnings)
        else:
            options.refuse_given(("kind", "unit", "frame"), "is for a GEOMETRY. Give one.")
            if state != (None, None) and not given["fragment"]:
                pruned = reuse.at(stored, stored.system.molecule, runtime, state)
        pipeline = Pipeline(wanted.target(pruned.system.molecule), runtime, terminal)
        pipeline.check(pruned.system, pruned.history)
        pruned = pipeline.fit_to_program(pruned)
    broken = reuse.broken(stored, pruned)
    if broken and given["strict"]:
        raise PromiseError(f"{geometry or result}: {' Also, '.join(broken)} Prune anew.")
    console.warn([f"{geometry or result}: {text}" for text in broken])
    deliver(pruned, pipeline, terminal, given, stored if geometry else None)
