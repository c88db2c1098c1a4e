"""A group's own input file, with placeholders for what we know."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cholbasis.errors import FormatError, InputError, place
from cholbasis.host.reading import MAX_TEXT
from cholbasis.programs.writing.writer import Writer

PLACEHOLDERS = ("geometry", "basis", "ecp", "keywords", "charge", "multiplicity", "name", "cell")
_PLACEHOLDER = re.compile(r"\{\{ *([A-Za-z_]+) *\}\}")
_FITTING = re.compile(
    r"(?i)aux_?basis|df_basis|_type[ =]+\w*df\b|(cd|ri-mp2) basis"
    r"|\w/(j|jk|c|\w*fit|w06)\b|\bri[-_]?j"
)
"""How the inputs of the programs ask for a fitting set."""


@dataclass(frozen=True, slots=True)
class Template:
    path: str
    text: str
    """Bytes that are not UTF-8 are held as surrogates, so that they are written back unchanged."""

    @classmethod
    def read(cls, path: str) -> Template:
        try:
            with open(path, "rb") as file:
                data = file.read(MAX_TEXT + 1)
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
        if len(data) > MAX_TEXT or b"\0" in data:
            raise InputError(f"{path}: not a small text file. Save the template as UTF-8.")
        text = data.decode("utf-8-sig", "surrogateescape")
        for found in _PLACEHOLDER.finditer(text):
            if found[1].lower() not in PLACEHOLDERS:
                raise InputError(
                    f"{place(path, 1 + text.count(chr(10), 0, found.start()))}: {found[0]} is not "
                    f"a placeholder. Choose from {', '.join(PLACEHOLDERS)}."
                )
        return cls(path, text)

    def check(self, writer: Writer) -> None:
        """Refuse a template that would lose or contradict part of the result."""
        spec = writer.spec
        if spec.crystal and writer.crystals != "job":
            raise writer.refusal("a crystal's job", "Use cp2k or pyscf, or leave out --template")
        live = re.sub(
            r"(?m)^ *\*.*" if writer.comment_sign == "*" else f"{writer.comment_sign}.*",
            "",
            self.text,
        )
        present = {name.lower() for name in _PLACEHOLDER.findall(live)}
        needed = list(writer.placeholders)
        if spec.has_ecp and writer.ecp():
            needed.append("ecp")
        if spec.charge:
            needed.append("charge")
        if spec.open_shell and not spec.crystal:
            needed.append(writer.spin_placeholder)
        for name in needed:
            if name not in present:
                raise FormatError(
                    f"{self.path}: this {writer.program} input needs {{{{{name}}}}}, or it would "
                    "mean something else. Add the placeholder."
                )
        try:
            keywords = {"keywords": "\n".join(writer.keywords())}
            writer.check_template(
                _PLACEHOLDER.sub(lambda m: keywords.get(m[1].lower(), m[0]), live)
            )
        except FormatError as error:
            raise FormatError(f"{self.path}: {error}. Correct the template.") from None

    def may_fit(self, writer: Writer) -> bool:
        """Tell whether the job may fit densities in a set that it names, or in a default one."""
        has_keywords = "keywords" in map(str.lower, _PLACEHOLDER.findall(self.text))
        return bool(_FITTING.search(self.text)) or (writer.fits_by_default and not has_keywords)

    def fill(self, writer: Writer, header: list[str], name: str) -> str:
        """Fill the placeholders. Our header goes with the basis, as the file's top is not ours."""
        parts = {
            "geometry": writer.geometry(),
            "basis": [*writer.comment(header), *writer.basis()],
            "ecp": writer.ecp(),
            "cell": writer.cell(),
            "keywords": writer.keywords(),
            "charge": [str(writer.spec.charge)],
            "multiplicity": [str(writer.spec.multiplicity)],
            "name": [safe_name(name)],
        }
        newline = "\r\n" if "\r\n" in self.text else "\n"
        return _PLACEHOLDER.sub(lambda found: newline.join(parts[found[1].lower()]), self.text)


def safe_name(name: str) -> str:
    """Reduce a name to a word that is harmless in a file name, a shell or a Python string."""
    return re.sub(r"^[.-]|[^A-Za-z0-9_.-]", "_", name)[:100] or "molecule"
