"""Fitting sets for an ORCA input (manual, "Auxiliary Basis Sets").

ORCA has three places for them: AuxJ, AuxJK and AuxC. We fill only those that the job uses.
"""

from __future__ import annotations

import re

from cholbasis.model.elements import SYMBOLS
from cholbasis.model.task import Effect
from cholbasis.programs.editing.fitting import FittingSets
from cholbasis.programs.orca.reader import OrcaStep
from cholbasis.programs.orca.writer import NEW_FITTING_SET, shell_lines

_USES = {
    "jfit": r".*/j|ri|ri-?j(cosx|onx|dx)?|split-ri-j|(new|add)?auxj?(gto)?",
    "jkfit": r".*/jk|ri-?jk|(new|add)?auxjk(gto)?",
    "rifit": r".*/c|.*-mp2fit|(new|add)?auxc(gto)?",
}
"""For each place, the keywords and the statements of %basis that use it."""
_WRITTEN_OUT = re.compile(r"(new|add)aux(j|jk|c|)gto").fullmatch


def fitting_statements(step: OrcaStep, sets: FittingSets) -> list[str]:
    """Return the statements for %basis, which override a set's name. Remove the user's own."""
    statements = [*step.common, *(s for own in step.coordinates.statements for s in own)]
    for statement in (s for s in statements if _WRITTEN_OUT(s.keyword)):
        step.document.remove(statement.span)
    words = [*(word.lower for word in step.all_keywords), *(s.keyword for s in statements)]
    lines = []
    for role in _places_in_use(step, words):
        fitting = sets.correlation if role == "rifit" else sets.scf
        for number, shells in fitting.shells.items():
            lines += shell_lines(f"{NEW_FITTING_SET[role]} {SYMBOLS[number]}", shells)
        step.job.record(f"%basis: {NEW_FITTING_SET[role]} with {fitting.name}")
    return lines


def _places_in_use(step: OrcaStep, words: list[str]) -> list[str]:
    used = {role for role, uses in _USES.items() if any(re.fullmatch(uses, w) for w in words)}
    # DFT fits the Coulomb matrix by default, in def2/J.
    is_correlated = bool(step.effects & (Effect.CORRELATED | Effect.MULTIREFERENCE))
    may_be_dft = step.effects & (Effect.DFT | Effect.UNKNOWN_OPTION) or any(
        re.search(r"2\w*-?plyp|d[so]d-|pwpb95|-dh|idh", word) for word in words
    )
    if may_be_dft and "nori" not in words and "jkfit" not in used:
        used.add("jfit")
    if step.has_auto_aux and is_correlated:
        used.add("rifit")
    return [role for role in _USES if role in used]
