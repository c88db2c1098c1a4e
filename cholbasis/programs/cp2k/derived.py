"""What CP2K derives from the orbital basis, and so changes with it. See its qs_environment.F."""

from __future__ import annotations

from collections.abc import Iterator

from cholbasis.programs.cp2k.kinds import AtomicKind
from cholbasis.programs.cp2k.preprocessor import Line
from cholbasis.programs.cp2k.sections import Section

_SETS_OF_SECTIONS = {
    "RI_MP2": "RI_AUX",
    "RI_RPA": "RI_AUX",
    "RI_SOS_MP2": "RI_AUX",
    "AUXILIARY_DENSITY_MATRIX_METHOD": "AUX_FIT",
    "XAS_TDP": "RI_XAS",
}
"""Sections that need an auxiliary set, and its type. CP2K generates one that a &KIND lacks."""
_SETS_OF_KEYWORDS = {
    ("METHOD", "LRIGPW"): "LRI_AUX",
    ("METHOD", "RIGPW"): "RI_HXC",
    ("TNADD_METHOD", "RI_EMBEDDING"): "LRI_AUX",
}
_OLDER_KEYWORDS = {
    "RI_AUX": "RI_AUX_BASIS_SET RI_MP2_BASIS_SET RI_RPA_BASIS_SET RI_AUX_BASIS",
    "LRI_AUX": "LRI_BASIS_SET LRI_BASIS",
    "AUX_FIT": "AUX_FIT_BASIS_SET AUXILIARY_FIT_BASIS_SET AUX_FIT_BASIS",
}
"""Those that name a set in place of `BASIS_SET type name`."""


def warnings(force_eval: Section, changed: list[AtomicKind], is_chosen: bool) -> Iterator[str]:
    """Yield what else in a &FORCE_EVAL changes with the orbital basis of these kinds.

    is_chosen: the basis is from --basis auto, so a generated set suits it, and a named one may not.
    """
    for section in force_eval.descendants() if changed else ():
        if section.switched_off:
            continue
        if section.word("SCF_GUESS") in ("RESTART", "HISTORY_RESTART"):
            yield (
                f"{_where(section.head)}: a stored wavefunction must be of the pruned basis. "
                "Remove old ones."
            )
        if section.word("HARRIS_BASIS") == "PRIMITIVE":
            yield (
                f"{_where(section.head)}: CP2K decontracts the pruned basis for HARRIS_BASIS "
                "PRIMITIVE, and we have not checked that set for linear dependence."
            )
        for line, set_type in _auxiliary_sets(section):
            named = [_names_set(kind.section, set_type) for kind in changed]
            if is_chosen and any(named):
                yield (
                    f"{_where(line)}: the {set_type} set that you name was not made for the new "
                    "shells. Take it out of each &KIND, and let CP2K generate one with AUTO_BASIS."
                )
            elif not is_chosen and not all(named):
                yield (
                    f"{_where(line)}: CP2K generates the {set_type} set from the orbital basis, "
                    f"so it changes too. To keep it, name one with BASIS_SET {set_type}."
                )


def _where(line: Line) -> str:
    return line.file.document.where(line.span)


def _auxiliary_sets(section: Section) -> Iterator[tuple[Line, str]]:
    """Yield the type of each auxiliary set that a section needs, with the line that asks for it."""
    if set_type := _SETS_OF_SECTIONS.get(section.name):
        yield section.head, set_type
    for (keyword, value), set_type in _SETS_OF_KEYWORDS.items():
        for line in section.every(keyword):
            if "".join(line.words[1:2]).upper() == value:
                yield line, set_type
    if section.flag("DO_LRIGPW"):
        yield section.head, "P_LRI_AUX"
    if section.name == "HF" and (fitted := section.child("RI")) and not fitted.switched_off:
        yield fitted.head, "RI_HFX"


def _names_set(kind: Section, set_type: str) -> bool:
    types = [line.words[1] for line in kind.every("BASIS_SET") if len(line.words) > 2]
    types += [inline.parameter for inline in kind.all("BASIS")]
    older = _OLDER_KEYWORDS.get(set_type, "").split()
    return set_type in map(str.upper, types) or bool(kind.every(*older))
