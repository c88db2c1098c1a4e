"""What the writers share that start an anion with a diffuse electron from its neutral."""

from __future__ import annotations

import re

MARK = "Added by cholbasis: the anion starts from the neutral's orbitals."
_PREAMBLE = r"(?s:.*^from __future__[^\n]*\n)|(?:[ \t\ufeff]*(?:#[^\r\n]*)?\r?\n)*"
"""What must stay at the top of a Python script."""


def at_top_of_script(text: str, code: str) -> str:
    """Put some Python before a script's first statement."""
    newline = "\r\n" if "\r\n" in text else "\n"
    preamble = re.match(_PREAMBLE, text, re.MULTILINE)
    end = max(preamble.end() if preamble else 0, text.startswith("\ufeff"))
    return text[:end] + f"# {MARK}\n{code}\n".replace("\n", newline) + text[end:]
