"""Help: -h lists a command's main options, and --help all of them, in groups."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from cholbasis.model.settings import LEVEL_OF_THEORY

Decorated = TypeVar("Decorated", bound=Callable[..., Any])
MAIN = "Main options"
READ = "What to read"
KEEP = "What to keep"
WRITE = "What to write"
RUN = "How to run"
_SHORT = "cholbasis.short_help"
JOB_OR_JOBS = (
    "--jobs is the number of processes of 'cholbasis batch', and --job the method of a whole "
    "input, as in --job b3lyp."
)
_MISTAKEN = {
    **dict.fromkeys(("--jobs", "-j"), JOB_OR_JOBS),
    **dict.fromkeys(("--method", "--functional", "--xc", "--theory"), LEVEL_OF_THEORY),
    "--job": "Only prune, apply and batch write a job. --level tells --accuracy its method.",
}
"""What to tell a user who gives one of these to a command that lacks it."""


class Option(click.Option):
    """An option that knows its group."""

    def __init__(self, *arguments: Any, group: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.group = group


def option(group: str, *names: str, **keywords: Any) -> Callable[[Decorated], Decorated]:
    return click.option(*names, cls=Option, group=group, **keywords)


def _show_short_help(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        ctx.meta[_SHORT] = True
        click.echo(ctx.get_help())
        ctx.exit()


class Command(click.Command):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.context_settings["help_option_names"] = ["--help"]
        self.params.append(
            click.Option(
                ["-h"],
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=_show_short_help,
                help="Show the main options only, and exit.",
            )
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if hint := _MISTAKEN.get(error.option_name):
                raise click.UsageError(
                    f"No such option: {error.option_name}. {hint}", ctx
                ) from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {t: [] for t in (MAIN, READ, KEEP, WRITE, RUN)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                groups[getattr(parameter, "group", RUN)].append(row)
        is_short = ctx.meta.get(_SHORT)
        for title, rows in groups.items():
            if rows and (title == MAIN or not is_short):
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)
        if is_short:
            formatter.write_paragraph()
            formatter.write_text(f"'{ctx.command_path} --help' lists all options.")
