"""Psi4's own statements, which its parser turns into Python before an input runs."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cholbasis.host.document import Document, Span
from cholbasis.programs.psi4.neutral_first import AS_WRITTEN

# molecule water { ... }
_MOLECULE = r"molecule [=\ ]* (?P<molecule_name>\w*) \s* \{ (?P<atoms>[^}]*) \}"
# basis mine { ... }    df_basis_scf { ... }
_BASIS = r"""(?P<option> basis_relativistic | basis | df_basis_\w+ ) [=\ ]* (?P<basis_name>\w*) \s*
    \{ (?P<sets>[^}]*) \}"""
# set scf { ... }
_SETTINGS = r"set \ * (?P<modules>[-,\w]*) [\s=]* \{ (?P<settings>[^}]*) \}"
# set scf_type df    set scf docc [3, 0, 1, 1]
_SETTING = r"""set \ + (?: (?P<module>[-,\w]+) \ + )?
    (?P<setting> \w+ [\ =]+ (?: \[ [^=\#]*? \] | \$? [-+,*:().\w]+ ) ) (?=\ *$)"""
# memory 2 GB
_MEMORY = r"memory \ + [0-9.]+ \ * [kmgt]i?b"
# pcm = { ... }, whose braces nest    external { ... }    cfour { ... }
_PCM = r"(?P<pcm>pcm) [=\ ]* \w* \s* \{ (?s:.*?) ^\}"
_OTHER = r"(?P<other> external | cfour ) [=\ ]* \w* \s* \{ [^}]* \}"
_STATEMENT = re.compile(
    rf"^(?P<indent>\ *) (?: {_MOLECULE}|{_BASIS}|{_SETTINGS}|{_SETTING}|{_MEMORY}|{_PCM}|{_OTHER})",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_LINE_OF_SETTINGS = r"""(?x)
    \w+ [\ =]* \[ [^=]*? \] (?=\ *(?:\n|\Z)) (?![\s,]*[\[\]])   # an array, perhaps on several lines
    | \w+ [\ =]* \( " [^"]* " \)                                     # frozen_distance = (" 1 2 ")
    | \S (?:[^\n]*\S)?"""


@dataclass(frozen=True, slots=True)
class OptionSetting:
    module: str
    """Empty for a global option."""
    key: str
    value: Span
    line: Span


@dataclass(frozen=True, slots=True)
class PsithonStatement:
    kind: str
    """`molecule`, `basis`, `set`, `pcm`, `external`, or empty for one that we may skip."""
    span: Span
    name: str = ""
    """Of a molecule or a basis."""
    body: Span | None = None
    """What stands between its braces."""
    option: str = ""
    """The option that a basis block sets."""
    settings: list[OptionSetting] = field(default_factory=list)


def split(document: Document) -> tuple[str, dict[int, PsithonStatement]]:
    """Return the input as plain Python, and Psi4's own statements by where they start.

    In that Python each of them is a `0` followed by blanks, so every position stays the same.
    """
    whole = document.mask(f"{AS_WRITTEN}|#.*")
    statements = {}

    def placeholder(found: re.Match[str]) -> str:
        span = whole.part(found.end("indent"), found.end())
        statements[span.start] = _statement(document, found, span)
        return (
            found["indent"] + "0" + "\n".join(" " * len(line) for line in span.text[1:].split("\n"))
        )

    return _STATEMENT.sub(placeholder, whole.text), statements


def _statement(document: Document, found: re.Match[str], span: Span) -> PsithonStatement:
    whole = document.whole
    if found["atoms"] is not None:
        return PsithonStatement(
            "molecule", span, found["molecule_name"], whole.group(found, "atoms")
        )
    if found["sets"] is not None:
        body = whole.group(found, "sets")
        return PsithonStatement("basis", span, found["basis_name"], body, found["option"].lower())
    if found["setting"]:
        setting = _setting(document, found["module"] or "", whole.group(found, "setting"), span)
        return PsithonStatement("set", span, settings=[setting])
    if found["settings"] is not None:
        lines = whole.group(found, "settings").words(_LINE_OF_SETTINGS)
        settings = [_setting(document, found["modules"], line, line) for line in lines]
        return PsithonStatement("set", span, settings=settings)
    if found["pcm"]:
        return PsithonStatement("pcm", span, body=span)
    if (found["other"] or "").lower() == "cfour":
        raise document.error(
            span,
            "this block hands the job to CFOUR, whose inputs we do not read",
            "Give the geometry as an XYZ file, with --basis",
        )
    return PsithonStatement("external" if found["other"] else "", span)


def _setting(document: Document, module: str, text: Span, line: Span) -> OptionSetting:
    key, *words = text.words(r"[^\s=]+") or [text]
    if not words:
        raise document.unknown(line)
    value = document.between(words[0], words[-1])
    if re.fullmatch(r"([\"']).*\1", value.text):
        value = value.part(1, -1)
    module = "" if module.lower() in ("global", "globals") else module.lower()
    return OptionSetting(module, key.lower, value, line)
