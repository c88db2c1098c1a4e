"""Fitting sets for a Psi4 input. Naming one never turns density fitting on."""

from __future__ import annotations

import re

from cholbasis.model.elements import SYMBOLS
from cholbasis.model.task import Effect
from cholbasis.programs.editing.editor import warn_of_fitting_set
from cholbasis.programs.editing.fitting import FittingSet, FittingSets
from cholbasis.programs.psi4 import keywords
from cholbasis.programs.psi4.reader import Psi4Input
from cholbasis.programs.psi4.session import Computation
from cholbasis.programs.psi4.statements import block, setting
from cholbasis.programs.writing.writer import gaussian_shells

_EXACT_BY_DEFAULT = re.compile(
    r"eom|(a-|b|l|fno-)?cc|q?ci|fci|detci|(cvs-)?adc|(cas|ras|mc)scf"
).match
"""These methods, and the SCF before them, fit nothing unless an option asks for it."""


def give_fitting_sets(job: Psi4Input, sets: FittingSets, cartesian: bool) -> None:
    calls = job.session.computations
    if any(map(_may_fit_scf, calls)):
        _give(job, ["df_basis_scf"], "scf_fitting", sets.scf, cartesian)
    if correlated := list(filter(_may_fit_correlation, calls)):
        own = [f"df_basis_{module}" for call in correlated for module in _modules(call)]
        options = list(dict.fromkeys(["df_basis_mp2", *own]))
        _give(job, options, "correlation_fitting", sets.correlation, cartesian)


def _asks_for_fitting(call: Computation) -> bool:
    values = (option.value for key, option in call.options.items() if key.endswith("_type"))
    return any(value == "?" or "df" in value for value in values)


def _may_fit_scf(call: Computation) -> bool:
    if algorithm := call.options.get("scf_type"):
        return algorithm.value not in ("pk", "direct", "out_of_core", "cd")
    return _asks_for_fitting(call) or not _EXACT_BY_DEFAULT(call.method.lower)


def _may_fit_correlation(call: Computation) -> bool:
    effect = keywords.METHODS.effect(call.method.text, Effect.UNKNOWN_METHOD)
    if not effect & (Effect.CORRELATED | Effect.UNKNOWN_METHOD):
        return False
    return _asks_for_fitting(call) or not _EXACT_BY_DEFAULT(call.method.lower)


def _modules(call: Computation) -> list[str]:
    """Return the modules beside MP2 that have a fitting set of their own, and may run."""
    method = call.method.lower
    if method in ("dct", "ep2"):
        return [method]
    return ["cc"] if re.search(r"cc|mp[34]|mp2\.5|omp|remp", method) else []


def _give(
    job: Psi4Input, options: list[str], name: str, fitting: FittingSet, cartesian: bool
) -> None:
    """Define a set before the first computation, and keep later statements from undoing that."""
    document, session = job.document, job.session
    while any(choice.name == name for choice in session.choices):
        name += "_again"
    body = [f"assign {name}", f"[{name}]", "cartesian" if cartesian else "spherical", "****"]
    for number, shells in fitting.shells.items():
        body += [f"{SYMBOLS[number]} 0", *gaussian_shells(shells)]
    first, settings = session.computations[0].outer, [setting(job, key, name) for key in options]
    document.insert(first, [*block(job, options[0], name, body), *settings[1:]], before=True)
    blocks = [choice.statement for choice in session.choices if choice.option in options]
    for undoing in dict.fromkeys([*session.resets, *blocks]):
        if undoing.start >= first.start:
            document.insert(undoing, [document.indentation(undoing) + line for line in settings])
    for option in dict.fromkeys(o for key in options for o in session.settings.get(key, ())):
        # A name that stands elsewhere is a variable's, which other code may use too.
        if option.literal and document.line(option.literal) == document.line(option.text):
            document.replace(option.literal, name)
        else:
            warn_of_fitting_set(job, option.text)
    job.record(f"{' and '.join(options)}: {fitting.name}, written out as '{name}'")
