"""A group's own input file, with placeholders for what we know."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cholbasis.errors import FormatError, InputError, place
from cholbasis.host.reading import MAX_TEXT
from cholbasis.programs.writing.writer import Writer

PLACEHOLDERS = ("geometry", "basis", "ecp", "keywords", "charge", "multiplicity", "name", "cell")
_PLACEHOLDER = re.compile(r"\{\{ *([A-Za-z_]+) *\}\}")

# A template may hold anything, so we do not parse it. These are the words by which the programs'
# inputs ask for something. Each errs on the side of a safer job.
_FITTING = (
    r"aux_?basis|df_basis|_type[ =]+\w*df\b|(cd|ri-mp2) basis|\w/(j|jk|c|\w*fit|w06)\b|\bri[-_]?j"
)
_BEYOND_MP2 = r"ccs?d|\bcc[23]\b|cisd|\beom|\badc|\bmp[345]|\btce\b|b2plyp|(mc|cas|ras)scf|detci"
_MOVES_ATOMS = r"\b(opt|optimize|optimizer|saddle|irc|geo_opt|geomopt|qmd|aimd)\b"
_FORCES = r"freq|hess|grad|force|vib|thermo"
_RELATIVITY = r"x2c|dkh|douglas|[zi]ora\b|relativistic|\bresc\b|\br[0-9]{2}o"
_THRESHOLD = r"lindep|s_tolerance|3/59|lin_dep_thresh|sthresh|ovldelete|overlap_zero|eps_eigval"


@dataclass(frozen=True, slots=True)
class Template:
    path: str
    text: str
    """Bytes that are not UTF-8 are held as surrogates, so that they are written back unchanged."""
    comment_sign: str = "#"
    threshold_placeholder: str = "keywords"
    """Both are those of the program's writer."""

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

    def for_program(self, writer: type[Writer]) -> Template:
        return Template(self.path, self.text, writer.comment_sign, writer.threshold_placeholder)

    @property
    def live(self) -> str:
        """The text without its comments, and with each placeholder in one spelling."""
        sign = self.comment_sign
        text = re.sub(r"(?m)^ *\*.*" if sign == "*" else f"{sign}.*", "", self.text)
        return _PLACEHOLDER.sub(lambda found: f"{{{{{found[1].lower()}}}}}", text).replace("\r", "")

    def _says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.live, re.IGNORECASE))

    def _has(self, placeholder: str) -> bool:
        return f"{{{{{placeholder}}}}}" in self.live

    @property
    def is_beyond_mp2(self) -> bool:
        return self._says(_BEYOND_MP2)

    @property
    def may_move_atoms(self) -> bool:
        return self._says(_MOVES_ATOMS)

    @property
    def may_need_forces(self) -> bool:
        return self.may_move_atoms or self._says(_FORCES)

    @property
    def is_relativistic(self) -> bool:
        return self._says(_RELATIVITY)

    @property
    def leaves_threshold_to_us(self) -> bool:
        """Whether our threshold for linear dependence gets into the job, and is the only one."""
        return self._has(self.threshold_placeholder) and not self._says(_THRESHOLD)

    def may_fit(self, writer: Writer) -> bool:
        """Tell whether the job may fit densities in a set that it names, or in a default one."""
        return self._says(_FITTING) or (writer.fits_by_default and not self._has("keywords"))

    def check(self, writer: Writer) -> None:
        """Hand the template to a writer. Refuse one that would lose or contradict the result."""
        spec = writer.spec
        if spec.crystal and writer.crystals != "job":
            raise writer.refusal("a crystal's job", "Use cp2k or pyscf, or leave out --template")
        writer.template = self.live
        for name in [*writer.placeholders, *(["ecp"] if spec.has_ecp and writer.ecp() else [])]:
            self._require(name, writer)
        self._check_state(writer)
        try:
            keywords = "\n".join(writer.template_keywords())
            writer.check_template(self.live.replace("{{keywords}}", keywords))
        except FormatError as error:
            raise FormatError(f"{self.path}: {error}. Correct the template.") from None

    def _require(self, placeholder: str, writer: Writer) -> None:
        if not self._has(placeholder):
            raise FormatError(
                f"{self.path}: this {writer.program} input needs {{{{{placeholder}}}}}, or it "
                "would mean something else. Add the placeholder."
            )

    def _check_state(self, writer: Writer) -> None:
        """Compare the charge and the multiplicity with those that the template writes out.

        A template of several steps may have other states too, so one of its own must agree.
        """
        spec = writer.spec
        charges, multiplicities = writer.states_in_template()
        spin_placeholder = writer.spin_placeholder if spec.open_shell and not spec.crystal else None
        for name, value, stated, needed in (
            ("charge", spec.charge, charges, "charge" if spec.charge else None),
            ("multiplicity", spec.multiplicity, multiplicities, spin_placeholder),
        ):
            if self._has(name) or value in stated:
                continue
            if stated:
                raise FormatError(
                    f"{self.path}: it states {name} {stated[0]}, but this job has {name} {value}. "
                    f"To serve every state, {writer.way_to_any(name)}."
                )
            if needed:
                self._require(needed, writer)

    def fill(self, writer: Writer, header: list[str], name: str) -> str:
        """Fill the placeholders. Our header goes with the basis, as the file's top is not ours."""
        parts = {
            "geometry": writer.geometry(),
            "basis": [*writer.comment(header), *writer.template_basis()],
            "ecp": writer.ecp(),
            "cell": writer.cell(),
            "keywords": writer.template_keywords(),
            "charge": [str(writer.spec.charge)],
            "multiplicity": [str(writer.spec.multiplicity)],
        }
        newline = "\r\n" if "\r\n" in self.text else "\n"

        def filled(found: re.Match[str]) -> str:
            if found[1].lower() != "name":
                return newline.join(parts[found[1].lower()])
            line_before = found.string[: found.start()].rpartition("\n")[2]
            return writer.name_in_template(safe_name(name), line_before)

        return writer.completed_template(_PLACEHOLDER.sub(filled, self.text), newline)


def safe_name(name: str) -> str:
    """Reduce a name to a word that is harmless in a file name, a shell or a Python string."""
    return re.sub(r"^[.-]|[^A-Za-z0-9_.-]", "_", name)[:100] or "molecule"
