"""What an NWChem template says up to its first task, which is where our guess goes."""

from __future__ import annotations

import re
from dataclasses import dataclass

FIRST_TASK = re.compile(r"(?im)^[ \t]*task[ \t]+(?!shell\b)(\w+)")
_SPIN_NAMES = "singlet doublet triplet quartet quintet sextet septet octet".split()
_STARTS_FROM_DFT = ("dft", "tddft")
_STARTS_FROM_SCF = ("scf", "mp2", "direct_mp2", "rimp2", "ccsd", "tce", "mcscf", "selci")


@dataclass(frozen=True, slots=True)
class FirstStep:
    """The directives of a template before its first task, without comments."""

    text: str
    theory: str

    @classmethod
    def of(cls, template: str) -> FirstStep:
        text = template.replace(";", "\n")
        task = FIRST_TASK.search(text)
        return cls(text[: task.start()], task[1].lower()) if task else cls(text, "")

    def directives(self, block: str, pattern: str) -> list[str]:
        """Return the lines of all blocks of this name that start with a pattern."""
        bodies = re.findall(rf"(?ims)^[ \t]*{block}[ \t]*$(.*?)^[ \t]*end\b", self.text)
        lines = (line.strip() for body in bodies for line in body.splitlines())
        return [line for line in lines if re.match(rf"(?i)(?:{pattern})\b", line)]

    @property
    def module(self) -> str | None:
        """The block whose orbitals the first task starts from, if it is one that we can serve."""
        if self.theory in _STARTS_FROM_DFT or self.directives("tce", "dft"):
            return "dft"
        return "scf" if self.theory in _STARTS_FROM_SCF else None

    @property
    def charge(self) -> int:
        charges = re.findall(r"(?im)^[ \t]*charge[ \t]+([-+]?[0-9]+)", self.text)
        return int(charges[-1]) if charges else 0

    def own_vectors_options(self) -> list[str]:
        """Return what follows `vectors` in its last such directive, as a file for the output."""
        assert self.module
        return [line.split(None, 1)[1] for line in self.directives(self.module, "vectors")][-1:]

    def multiplicity(self, block: str) -> int | None:
        """Return the multiplicity that a block states."""
        lines = self.directives(block, "|".join([*_SPIN_NAMES, "nopen", "mult", "multiplicity"]))
        if not lines:
            return None
        word, *values = lines[-1].lower().split()
        if word in _SPIN_NAMES:
            return 1 + _SPIN_NAMES.index(word)
        number = values[0].lstrip("+-") if values else ""
        return int(number) + (word == "nopen") if number.isdigit() else None

    @property
    def has_own_guess(self) -> bool:
        """`vectors output FILE` alone leaves the guess open."""
        vectors = self.directives(self.module or "scf", "vectors")
        reads = any(not re.fullmatch(r"(?i)vectors\s+output\s+\S+", line) for line in vectors)
        return reads or bool(re.search(r"(?im)^[ \t]*restart\b|input vectors", self.text))


def multiplicities(template: str) -> list[int]:
    """Return every multiplicity that a template writes out, in any of its steps."""
    text = template.replace(";", "\n").lower()
    names = re.findall(rf"(?m)^[ \t]*({'|'.join(_SPIN_NAMES)})[ \t]*$", _scf_blocks(text))
    counts = re.findall(r"(?m)^[ \t]*(nopen|mult|multiplicity)[ \t]+([0-9]+)", text)
    found = [1 + _SPIN_NAMES.index(name) for name in names]
    return found + [int(number) + (word == "nopen") for word, number in counts]


def _scf_blocks(text: str) -> str:
    """Leave out the other blocks: in that of tddft, `triplet` names the excited states."""
    return "\n".join(re.findall(r"(?ms)^[ \t]*(?:mc)?scf[ \t]*$(.*?)^[ \t]*end\b", text))
