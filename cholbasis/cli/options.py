"""The options that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from cholbasis.basis_sets.exchange_formats import EXTENSIONS
from cholbasis.cli.help import KEEP, MAIN, READ, RUN, WRITE, Decorated, option
from cholbasis.errors import InputError
from cholbasis.geometries import KINDS
from cholbasis.host.extras import require
from cholbasis.model import settings
from cholbasis.model.accuracy import EXCITATION_KINDS, State
from cholbasis.model.quantities import QUANTITIES
from cholbasis.model.settings import Settings
from cholbasis.programs import FORMAT_NAMES, METHODS, OTHER_SPELLINGS, READERS
from cholbasis.programs.writing.methods import method_named

if TYPE_CHECKING:
    from cholbasis.model.molecule import Molecule
    from cholbasis.workflow.preparing.recipe import Recipe
    from cholbasis.workflow.reading.files import Reading
    from cholbasis.workflow.writing.target import OutputOptions

PATH = click.Path(readable=False, allow_dash=True)
"""For completion only: the readers and writers give the errors."""


JOB_OR_GEOMETRY = "JOB|GEOMETRY"


class _ProgramChoice(click.Choice[str]):
    """Offers one name for each program, and takes its other spellings too."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__(list(names), case_sensitive=False)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return super().convert(OTHER_SPELLINGS.get(str(value).lower(), value), param, ctx)


class _MethodChoice(click.Choice[str]):
    """Chemists read --method as a level of theory, so its error names the options for that."""

    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        return f"{super().get_invalid_choice_message(value, ctx)} {settings.LEVEL_OF_THEORY}"


def _group(*decorators: Callable[[Any], Any]) -> Callable[[Decorated], Decorated]:
    def apply(command: Decorated) -> Decorated:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _choice(group: str, name: str, values: tuple[str, ...], text: str, default: bool = True) -> Any:
    kind = click.Choice(values, case_sensitive=False)
    first = values[0] if default else None
    return option(group, name, type=kind, default=first, show_default=default, help=text)


def _complete_basis(_: click.Context, __: click.Parameter, typed: str) -> list[Any]:
    from click.shell_completion import CompletionItem

    from cholbasis.basis_sets.library import all_names

    start = typed.rpartition("=")[2]
    names = [
        name for name in (settings.AUTO, *all_names()) if name.lower().startswith(start.lower())
    ]
    return [typed + name[len(start) :] for name in names] or [CompletionItem(typed, type="file")]


def _basis_option(group: str, name: str, text: str) -> Any:
    return option(
        group,
        name,
        multiple=True,
        metavar="[WHO=]SET",
        shell_complete=_complete_basis,
        help=text,
    )


def _memory(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    found = re.fullmatch(r"(?i)([0-9]{1,15}(?:\.[0-9]*)?) *([kmgt])(i?)b?", text.strip())
    if not found:
        raise click.BadParameter(f"{text!r} is not a size. Give one such as 500MB or 8GiB.")
    base = 1024 if found[3] else 1000
    return int(float(found[1]) * base ** (1 + "kmgt".index(found[2].lower())))


def _states(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> tuple[State, ...]:
    states = []
    for text in texts:
        found = re.fullmatch(r" *([-+]?[0-9]{1,3}) *[, ] *([0-9]{1,3}) *", text)
        if not found:
            raise click.BadParameter(f"{text!r} is not a charge and a multiplicity, such as -1,2.")
        states.append((int(found[1]), int(found[2])))
    return tuple(states)


def is_given(name: str) -> bool:
    """Tell whether an option stands on the command line, even at its default."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def refuse_given(names: Iterable[str], reason: str) -> None:
    """Refuse each of these options that stands on the command line."""
    for parameter in click.get_current_context().command.params:
        if parameter.name in names and is_given(str(parameter.name)):
            raise InputError(f"{parameter.opts[-1]} {reason}")


geometry_options = _group(
    option(
        READ,
        "--from",
        "kind",
        type=_ProgramChoice([*READERS, *KINDS]),
        metavar="KIND",
        help=f"{', '.join([*READERS, *KINDS])}. [default: by the content]",
    ),
    _choice(READ, "--unit", settings.UNITS, "[default: as the file says, else angstrom]", False),
    option(READ, "--frame", type=click.IntRange(1), metavar="N", help="The frame of a trajectory."),
)
crystal_options = _group(
    option(READ, "--kmesh", metavar="AxBxC", help="Prune a crystal, on this mesh of k-points."),
    option(READ, "--periodic", is_flag=True, help="The same, on a mesh chosen from the cell."),
)


def reading_from(options: dict[str, Any]) -> Reading:
    from cholbasis.workflow.reading.files import Reading

    return Reading(options["unit"], options["frame"], options["kind"])


def output_from(options: dict[str, Any], output: str | None = None) -> OutputOptions:
    from cholbasis.workflow.writing.target import OutputOptions

    return OutputOptions(
        options["format_name"],
        options["job"],
        options["template"],
        options["orbital_basis"],
        output,
    )


def image_format(path: str) -> str:
    extension = PurePath(path).suffix.lower()[1:]
    if extension not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {path}: unknown kind of picture. End it in .png, .svg or .pdf.")
    require("matplotlib", "--plot")
    return extension


def check_molecule(molecule: Molecule, recipe: Recipe) -> None:
    """Check what the command line must say, or must not, for this geometry."""
    if not recipe.settings.basis and not molecule.job:
        raise click.UsageError("Missing option '--basis'.")
    if recipe.is_crystal(molecule):
        names = "tau", "taus", "epsilon", "method", "criterion", "metric"
        refuse_given(names, f"does not apply, as {settings.BY_FLOOR}. Leave it out.")


input_options = _group(
    _basis_option(
        MAIN,
        "--basis",
        "A basis set's name or file, or auto for the smallest that we find within --accuracy of "
        "the limit. Repeat for exceptions: H=aug-pc-1 for an element, "
        "7=taug-pc-2 for an atom. [default: that of a program's input]",
    ),
    option(
        READ,
        "--augment",
        default=0,
        metavar="N",
        help="Add N diffuse shells per angular momentum.",
    ),
    option(
        READ,
        "--cartesian/--spherical",
        default=None,
        help="Override what the basis set defines.",
    ),
    geometry_options,
    option(MAIN, "--charge", type=int, help="[default: from the file, else 0]"),
    option(
        READ,
        "--multiplicity",
        type=int,
        help="[default: from the file, else the lowest]",
    ),
    option(
        READ,
        "--fragment",
        multiple=True,
        metavar="ATOMS[:CHARGE,MULT]",
        help="The atoms of one monomer, such as 1-3 or 4-5:-1,1. Repeat for more; the atoms that "
        "are left form the last. [default: those of a program's input]",
    ),
)


tau_option = option(
    MAIN,
    "--tau",
    default=settings.DEFAULT_TAU,
    help="Drop the shells that lie within this squared distance of the kept ones. [default: 1e-6 "
    "for a basis alone. Without this option, a whole job that needs a cure loses the shells that "
    "cost least energy instead]",
)
accuracy_option = option(
    MAIN,
    "--accuracy",
    metavar="ERROR",
    help="Instead of tau: keep the fewest shells that give the job's results to within this, such "
    "as 10meV, or 1% for a polarisability. Needs PySCF. [default: 50meV if the basis is auto, "
    "and less for a weakly bound anion]",
)
covered_options = _group(
    option(
        KEEP,
        "--state",
        multiple=True,
        callback=_states,
        metavar="CHARGE,MULT",
        help="Another state, for --accuracy to cover or for batch --each-state to write. Repeat "
        "for more.",
    ),
    option(
        KEEP,
        "--excitations",
        default=0,
        metavar="N",
        help="Cover the N lowest excited states. [default: those of a program's input]",
    ),
    option(
        KEEP,
        "--excitation-kind",
        multiple=True,
        type=click.Choice(list(EXCITATION_KINDS), case_sensitive=False),
        metavar="KIND",
        help=f"Which: {', '.join(EXCITATION_KINDS)}. Repeat for more. [default: same-spin]",
    ),
    option(KEEP, "--per-irrep", is_flag=True, help="Cover that many in each irrep."),
    *(
        option(KEEP, *row.flags, row.flags[0].removeprefix("--"), is_flag=True, help=row.help)
        for row in QUANTITIES.values()
        if row.flags
    ),
    option(
        KEEP,
        "--photon-energy",
        multiple=True,
        metavar="ENERGY",
        help="Cover the polarisability at this frequency too, such as 589nm, 2.1eV or 0.0773au. "
        "Repeat for more.",
    ),
    option(
        KEEP,
        "--level",
        metavar="METHOD",
        help="The job's method: hf, dft, correlated, or a functional such as b3lyp. Hartree-Fock "
        "and DFT need fewer shells. [default: that of --job or of a program's input]",
    ),
    option(
        KEEP,
        "--solvent",
        metavar="NAME",
        help="Cover the molecule in a solvent, such as water, or in one of this dielectric "
        "constant. [default: that of a program's input]",
    ),
    option(
        KEEP,
        "--total-accuracy",
        metavar="ENERGY",
        help="A looser bound on total energies, per non-hydrogen atom. [default: --accuracy; "
        "1eV if the basis is auto]",
    ),
    option(
        KEEP,
        "--allow-uncovered",
        is_flag=True,
        help="Go on although the job computes something that --accuracy cannot estimate.",
    ),
)
epsilon_option = option(
    KEEP,
    "--epsilon",
    default=settings.DEFAULT_EPSILON,
    show_default=True,
    help="Eigenvalues below this count as linear dependence.",
)
floor_option = option(
    MAIN,
    "--min-eigenvalue",
    type=float,
    metavar="F",
    help="If the SCF still stalls, try 1e-6. Drops shells until no eigenvalue of the overlap is "
    "below F, even shells that --tau would keep. [default: what a whole job's program needs; 1e-6 "
    "for --accuracy and a crystal's structure]",
)
symmetry_options = _group(
    option(
        KEEP,
        "--symmetry",
        is_flag=True,
        help="Treat atoms alike under the largest subgroup of D2h.",
    ),
    option(KEEP, "--full-symmetry", is_flag=True, help="The same under the whole point group."),
)
rule_options = _group(
    option(
        KEEP,
        "--method",
        type=_MethodChoice(settings.METHODS, case_sensitive=False),
        default=settings.METHODS[0],
        show_default=True,
        help="How to pivot: invariant does not depend on frame or atom order. For a level of "
        "theory, see --job and --level.",
    ),
    _choice(
        KEEP, "--criterion", settings.CRITERIA, "Hold the largest residual to tau, or their sum."
    ),
    symmetry_options,
    option(
        KEEP, "--per-element", is_flag=True, help="All atoms of an element keep the same shells."
    ),
    _basis_option(KEEP, "--keep", "Never drop the shells of this smaller set."),
    option(KEEP, "--keep-atoms", metavar="1-3,7", help="Never drop a shell of these atoms."),
    _choice(KEEP, "--metric", settings.METRICS, "coulomb is for fitting sets."),
    _choice(
        READ, "--role", settings.ROLES, "What the set is for. [default: as its library says]", False
    ),
)
format_options = _group(
    option(
        MAIN,
        "--format",
        "format_name",
        type=_ProgramChoice([*FORMAT_NAMES, METHODS, *EXTENSIONS]),
        metavar="NAME",
        help=f"{', '.join(FORMAT_NAMES)}; methods, for a paper; or with --per-element a format of "
        "the Basis Set Exchange, such as molpro, turbomole or dalton. [default: by the extension "
        "of -o, else the input given back, else gaussian]",
    ),
    option(MAIN, "--job", metavar="METHOD", help="Write a whole input, for hf, b3lyp, mp2, ..."),
    option(WRITE, "--template", type=PATH, help="Fill the {{placeholders}} of this input file."),
    _basis_option(
        WRITE, "--orbital-basis", "To write beside a fitting set: a name, or a JSON result."
    ),
)
output_options = _group(
    option(MAIN, "-o", "--output", type=PATH, default="-", help="[default: standard output]"),
    option(WRITE, "--report", type=PATH, help="Also write the result as JSON to this file."),
)
strict_option = option(
    RUN, "--strict", is_flag=True, help="Fail if a stored result's tau promise or floor breaks."
)
verbose_option = option(
    RUN, "-v", "--verbose", is_flag=True, help="Also show the rule, the kept shells and residuals."
)
run_options = _group(
    option(
        RUN, "--max-memory", metavar="SIZE", callback=_memory, help="Refuse a job that needs more."
    ),
    option(RUN, "-q", "--quiet", is_flag=True, help="Show warnings and errors only."),
)


def settings_from(options: dict[str, Any]) -> Settings:
    if options.get("accuracy") or settings.AUTO in options.get("basis", ()):
        refuse_given(
            ("tau", "taus", "epsilon"), "and --accuracy each choose the shells. Give only one."
        )
    values = {
        field.name: options[field.name] for field in fields(Settings) if field.name in options
    }
    if values.get("job") is not None:
        values["job"] = method_named(values["job"])
    values["symmetry"] = "d2h" if options["symmetry"] else None
    if options["full_symmetry"]:
        values["symmetry"] = "full"
    return Settings(**values)
