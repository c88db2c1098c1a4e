"""A program's output, given in place of its input. It is recognised and quoted, never read."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from cholbasis.errors import InputError, excerpt
from cholbasis.host.reading import source_name, stem

_BLOCK = 20_000
"""Lines that are searched at once."""
_BLOCKS = 150
"""The search for a complaint ends after some 200 MB, so that an endless pipe ends too."""


class Log(NamedTuple):
    """What tells the output of one program. Each pattern is for a line without its indentation."""

    program: str
    extensions: tuple[str, ...]
    """Those of its inputs, the most usual first."""
    banner: str
    """The start of a line that the program prints, and that nobody types."""
    result: str
    """The same for an output without its banner. People do paste these into titles and inputs."""
    complaints: tuple[str, ...] = ()
    """Its words for linear dependence, where they are not just those two words."""


_LOGS = (
    Log(
        "Gaussian",
        (".gjf", ".com"),
        r"Entering (Gaussian System|Link 1 = )|Gaussian (98|03|09|16|DV): +\S+-G\w+Rev",
        r"SCF Done: +E\(|(Normal|Error) termination (of Gaussian|via Lnk1e)|NBsUse=",
        # NBasis=   756 RedAO= T EigKep=  1.02D-06  NBF=   756
        # NBsUse=   731 1.00D-06 EigRej=  9.21D-07 NBFU=   731
        (r"NBasis= *(\d+) RedAO.*\nNBsUse= *(?!\1 )\d+ ", r"NBsUse=.* EigRej= +[1-9]"),
    ),
    Log(
        "ORCA",
        (".inp",),
        r"\* O +R +C +A \*$",
        r"FINAL SINGLE POINT ENERGY|\*+ORCA TERMINATED|ORCA finished by error",
        (r"Number of eigenvalues below threshold[ .]+[1-9]",),
    ),
    Log(
        "Q-Chem",
        (".in", ".inp", ".qcin"),
        r"Welcome to Q-Chem$|Q-Chem begins on |Running Job \d+ of \d+ ",
        r"\* +Thank you very much for using Q-Chem|Q-Chem (fatal error|warning in module)",
        (r"Negative overlap matrix eigenvalue", r"Overlap eigenvalue is smaller than"),
    ),
    Log(
        "NWChem",
        (".nw", ".nwi", ".in", ".inp"),
        r"Northwest Computational Chemistry Package \(NWChem\)|=+ echo of input deck =+$"
        r"|argument +1 = \S+$",
        r"Total (SCF|DFT) energy =|NWChem (SCF|DFT|Input) Module$|For more information see the "
        r"NWChem manual",
        (r"linear dependent AO basis",),
    ),
    Log(
        "Psi4",
        (".in", ".dat", ".inp", ".py"),
        r"(?i:Psi4): An Open-Source Ab Initio|==> Input File <==$|\*\*\* tstart\(\) called on "
        r'|=> Loading Basis Set <=$|File ".*[/\\]psi4[/\\]driver[/\\].*", line \d',
        r"@(DF-)?\w+ Final Energy:|\*\*\* Psi4 (exiting|encountered)",
        (r"Overall, [1-9]\d* of \d+ possible MOs eliminated",),
    ),
    Log(
        "PySCF",
        (".py",),
        r"PySCF version \d|\[INPUT\] (verbose|num\. atoms) = |\*{8} <class 'pyscf\."
        r'|File ".*[/\\]pyscf[/\\].*", line \d',
        r"converged SCF energy = |SCF not converged\.$|WARN: (Singularity detected|\d+ small eig)",
        (
            r"Singularity detected in (the )?overlap",
            r"small eigenvectors of overlap matrix removed",
        ),
    ),
    Log(
        "CP2K",
        (".inp", ".in"),
        r"(CP2K|DBCSR|GLOBAL)\| \w|[* ]+PROGRAM STARTED AT ",
        r"ENERGY\| Total FORCE_EVAL|\* \[ABORT\] ",
        (r"Cholesky decompos\w+ failed",),
    ),
)
_LINEAR_DEPENDENCE = (
    r"(?<![Nn]o |or )(?<!\b0 )(?<!\()(?:[Ll]inear(ly)?[ -][Dd]epend|LINEAR(LY)? DEPEND)"
)
"""Not "No linear dependencies", "0 linear ...", a guess after "or", or a setting in brackets."""
_ECHO = re.compile(r"#|!(?!!)|\| *\d+>|(?i:title|print)\b")
"""A comment or title of the input, which the output repeats."""
_FREE_TEXT = re.compile(r"(?ims)(\"{3}|'{3}).*?(?:\1|\Z)|^\$comment\b.*?(?:^\$end|\Z)")
"""Python's long strings and Q-Chem's comments, which may quote anything."""


def log_by_banner(lines: Sequence[str]) -> Log | None:
    """Tell whose output these stripped lines are, if they are certainly one."""
    return _first(lines, {log: log.banner for log in _LOGS})


def log_by_result(lines: Sequence[str]) -> Log | None:
    """The same for lines that are neither an input nor a geometry."""
    return _first(lines, {log: log.result for log in _LOGS})


def _first(lines: Sequence[str], marks: dict[Log, str]) -> Log | None:
    """One program may call another, so the earliest mark decides."""
    text = _FREE_TEXT.sub("", "\n".join(["", *lines]))
    # `srun --label` puts the number of the process before each line.
    found = {log: re.search(rf"(?m)\n(?:\d+: +)?(?:{mark})", text) for log, mark in marks.items()}
    starts = {log: match.start() for log, match in found.items() if match}
    return min(starts, key=starts.__getitem__, default=None)


def refusal(log: Log, path: str, lines: Iterable[str]) -> InputError:
    """Return the error for an output, given all of its lines."""
    quoted = [
        f"line {number} says {excerpt(line, 160)}" for number, line in _complaints(log, lines)
    ]
    said = "We found no line about linear dependence in it."
    if quoted:
        said = f"Its {', and '.join(quoted)}."
    job = _input_beside(log, path) or f"JOB{log.extensions[0]}"
    fixed = "{}-fixed{}".format(*os.path.splitext(job))
    return InputError(
        f"{source_name(path)}: this is an output of {log.program}, not an input. {said} "
        f"Give the job's input instead: cholbasis prune {shlex.quote(job)} -o {shlex.quote(fixed)}"
    )


def _input_beside(log: Log, path: str) -> str | None:
    """Find water.inp beside water.out or water.inp.out, and input.dat beside Psi4's output.dat."""
    name = stem(path)
    names = [name + extension for extension in log.extensions]
    names += [name] * name.endswith(log.extensions) + ["input.dat"] * (name == "output")
    paths = (os.path.join(os.path.dirname(path), name) for name in names if path != "-")
    return next((found for found in paths if found != path and os.path.isfile(found)), None)


def _complaints(log: Log, lines: Iterable[str]) -> list[tuple[int, str]]:
    """Return the first line of each kind that speaks of linear dependence, with its number."""
    patterns, found = [*log.complaints, _LINEAR_DEPENDENCE], {}
    stripped = (line.strip() for line in _readable(lines))
    for index in range(_BLOCKS):
        block = list(islice(stripped, _BLOCK))
        text = "\n".join(block)
        for pattern in list(patterns):
            for match in re.finditer(pattern, text):
                row = text.count("\n", 0, match.end())
                if not _ECHO.match(block[row]):
                    found[index * _BLOCK + row + 1] = block[row]
                    patterns.remove(pattern)
                    break
        if len(block) < _BLOCK or not patterns:
            break
    return sorted(found.items())


def _readable(lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines up to any damage: the output of a job that was killed often ends in zeros."""
    try:
        yield from lines
    except InputError:
        return
