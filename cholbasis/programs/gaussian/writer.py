"""Gaussian: a Gen section by centre numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, TypeVar

from cholbasis.errors import FormatError
from cholbasis.model.demands import Thresholds
from cholbasis.model.shells import Shell
from cholbasis.programs.reading.fragment_numbers import fragment_numbers
from cholbasis.programs.writing.methods import PURE_FUNCTIONALS
from cholbasis.programs.writing.specification import Specification
from cholbasis.programs.writing.writer import (
    CHARGE,
    MULTIPLICITY,
    NEEDS_FRAGMENTS,
    Writer,
    gaussian_ecp,
    gaussian_shells,
    letter,
)

_CENTRES_PER_LINE = 12
"""Keeps a list of centres within 80 columns."""
_MAX_PRIMITIVES = 100
SCREENING = "Acc2E=14"
"""The option of Integral that goes with a low threshold."""
_SAME_NAME = """hf mp3 mp4 cisd qcisd qcisd(t) ccsd ccsd(t) b2plyp blyp olyp bp86 b3lyp b3pw91
bhandhlyp tpssh m06 m11 mn15 cam-b3lyp wb97 wb97x""".split()
_FRAGMENT_JOB = r"(?i)\bcounter\w*[ =(]+(?P<count>[0-9]{1,6})?|\bguess[ =]*(\([^)]*)?\bfrag"
_LINE_BEFORE_GEOMETRY = r"(?im)^(?P<line>[^\n]*)\n\s*\{\{ *geometry *\}\}"
_T = TypeVar("_T")


class Gaussian(Writer):
    program = "Gaussian"
    comment_sign = "!"
    max_angular_momentum = 10
    # Manual, "DFT Methods" and "MP Methods". Its LSDA has VWN3, and is not our lda.
    method_names: ClassVar[dict[str, str]] = {name: name for name in _SAME_NAME} | {
        "mp2": "MP2(Full)",
        "lda": "SVWN5",
        "pbe": "PBEPBE",
        "pw91": "PW91PW91",
        "tpss": "TPSSTPSS",
        "m06-l": "M06L",
        "pbe0": "PBE1PBE",
        "m05-2x": "M052X",
        "m06-2x": "M062X",
        "hse06": "HSEH1PBE",
        "wb97x-d": "wB97XD",
    }
    placeholders = ("basis",)
    centre_label = "H-Bq"
    reads_neutral = "read its checkpoint file with Guess=Read"
    bohr_pattern = r"\bunits *[=(]+ *au\b"
    state_pattern = rf"^[ \t]*\n[ \t]*{CHARGE}[ ,]+{MULTIPLICITY}[-+0-9 ,]*\n[ \t]*[{{A-Za-z]"
    threshold_syntax = "IOp(3/59={})"
    # It was not run. `safe` is five times the eigenvalue down to which Psi4 and NWChem are sound.
    thresholds = Thresholds(default=1e-6, lowest=1e-10, safe=5e-8)
    crystals = "basis"

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self.by_element = bool(spec.crystal) or spec.needs_no_labels
        """Blocks are headed by symbols, not by the centres' numbers."""
        self._fragment_numbers: dict[int, int] = {}
        """By the index of each atom, if a template asks for a job on fragments."""

    def cartesian(self) -> bool:
        return any(self._switches())

    def _switches(self) -> tuple[bool, bool]:
        """Tell whether d shells are Cartesian, and whether all higher ones are."""
        shells = self.spec.orbital | self.spec.fitting
        return (
            self.all_cartesian((s for s in shells if s.angular_momentum == 2), "among d shells"),
            self.all_cartesian((s for s in shells if s.angular_momentum > 2), "from f on"),
        )

    def check(self) -> None:
        super().check()
        spec = self.spec
        if any(len(shell.exponents) > _MAX_PRIMITIVES for shell in spec.orbital | spec.fitting):
            raise self.refusal("more than 100 primitives in a shell", "Use another format")
        if spec.fitting and spec.has_ecp:
            raise self.refusal("a fitting basis beside an ECP", "Use another format")
        if spec.fitting and spec.method not in (None, *PURE_FUNCTIONALS):
            raise self.refusal(
                f"--job {spec.method} with a fitting basis, as it fits for pure functionals only",
                "Use one such as pbe or blyp, or --template",
            )

    def check_template(self, text: str) -> None:
        super().check_template(text)
        route = " ".join(re.findall(r"(?ms)^ *#.*?(?:\n\s*\n|\Z)", text))
        words = set(re.findall(r"\w+", route.lower()))
        pairs = zip(self._switches(), ("6d", "10f"), (2, 3), strict=True)
        momenta = {min(s.angular_momentum, 3) for s in self.spec.orbital | self.spec.fitting}
        if any(cartesian != (word in words) and n in momenta for cartesian, word, n in pairs):
            raise FormatError(f"its route must say {self.purity()}, as {{{{keywords}}}} does")
        if self.spec.has_ecp and not words & {"genecp", "pseudo"}:
            raise FormatError("its route must say GenECP, or the ECP is not read")
        if not words & {"gen", "genecp"}:
            raise FormatError("its route must say Gen, or the basis is not read")
        if self.spec.open_shell and "rhf" in words:
            raise FormatError("its route says RHF, which cannot describe this open shell")
        if asked := re.search(_FRAGMENT_JOB, route):
            self._number_fragments(text, asked["count"])

    def _number_fragments(self, template: str, count: str | None) -> None:
        """Prepare for a job on fragments. Their charges stand on the template's own line."""
        spec = self.spec
        found = re.search(_LINE_BEFORE_GEOMETRY, template)
        if not found:
            return  # The template has its own atoms.
        if not spec.fragments:
            raise FormatError(NEEDS_FRAGMENTS)
        if count and int(count) != len(spec.fragments):
            raise FormatError(f"its route must say Counterpoise={len(spec.fragments)}")
        states = [
            str(n) for fragment in spec.fragments for n in (fragment.charge, fragment.multiplicity)
        ]
        stated = re.findall(r"\{\{[^}]*\}\}|[^\s,]+", found["line"])[2:]
        # Without states of their own, the fragments get that of the molecule.
        implied = [str(spec.charge), str(spec.multiplicity)] * len(spec.fragments)
        if (stated or implied) != states:
            line = " ".join(["{{charge}} {{multiplicity}}", *states])
            raise FormatError(f"the line before its atoms must give each fragment's state: {line}")
        self._fragment_numbers = fragment_numbers(spec.fragments)

    def purity(self) -> str:
        d, f = self._switches()
        return f"{'6D' if d else '5D'} {'10F' if f else '7F'}"

    def _model(self) -> str:
        orbital = "GenECP" if self.spec.has_ecp else "Gen" if self.spec.orbital else "BASIS"
        return f"{orbital}/Gen" if self.spec.fitting else orbital

    def keywords(self) -> list[str]:
        words = [
            self.purity(),
            "Symmetry=None",
            f"Int=(NoBasisTransform,{SCREENING})",
            self.threshold_syntax.format(self.threshold_digits()),
        ]
        if self.spec.too_close(0.5):  # Manual, "Geom": Gaussian stops at this many ångström.
            words.append("Geom=NoCrowd")
        lines = [" ".join(words)]
        if self.spec.fitting:
            # Otherwise the coefficients are taken to be those of Coulomb-normalised primitives.
            lines.append("DensityFit=AONormalization")
        return lines

    def advice(self) -> list[str]:
        if self.spec.crystal:
            return [f"A basis for each element. A Gaussian route needs: Gen {self.purity()}"]
        if self.method:
            return ["A whole job. Initial guess: Harris."]
        return [
            f"The route needs: METHOD/{self._model()} {' '.join(self.keywords())}",
            "Centre numbers follow the order of the geometry. Write a ghost as O-Bq, and a centre "
            "of no element as H-Bq.",
            "Initial guess: Guess=Harris (the default), or Guess=Read from a small basis.",
        ]

    def geometry(self) -> list[str]:
        lines = self.atom_lines(lambda k: f"{k.symbol}-Bq" if k.content.ghost else k.symbol)
        for index, number in self._fragment_numbers.items():
            lines[index] = lines[index].replace(" ", f"(Fragment={number}) ", 1)
        return lines

    def basis(self) -> list[str]:
        orbital = self._section([kind.content.orbital for kind, _ in self.spec.centres])
        fitting = self._section([kind.content.fitting for kind, _ in self.spec.centres])
        return [*orbital, "", *fitting] if orbital and fitting else orbital or fitting

    def _blocks(self, items: Sequence[_T | None]) -> Iterable[tuple[str, _T]]:
        if not self.by_element:
            return _by_centre(items)
        pairs = zip(self.spec.centres, items, strict=True)
        found = dict.fromkeys((f"{kind.symbol} 0", item) for (kind, _), item in pairs if item)
        if len(found) > len(dict(list(found))):
            raise self.refusal("two sets for one element here", "Give all its atoms the same")
        return found

    def _section(self, shells: list[tuple[Shell, ...]]) -> list[str]:
        lines = []
        for centres, block_shells in self._blocks(shells):
            # Gaussian has a J, so its K is not the K of other programs.
            lines += [
                centres,
                *gaussian_shells(block_shells, lambda n: letter(n) if n < 7 else f"L={n}"),
            ]
        return lines

    def ecp(self) -> list[str]:
        lines = []
        ecps = [kind.content.ecp for kind, _ in self.spec.centres]
        for serial, (centres, ecp) in enumerate(self._blocks(ecps), 1):
            # A repeated name would reuse the earlier potential.
            lines += [centres, *gaussian_ecp(f"ECP{serial}", ecp)]
        return lines

    def file(self, header: list[str]) -> list[str]:
        spec = self.spec
        sections = self.basis() + (["", *self.ecp()] if spec.has_ecp else [])
        if not self.method:
            return [*self.comment(header), *sections]
        method = ("U" if spec.open_shell else "") + self.method.upper()
        return [
            *self.comment(header),
            f"#P {method}/{self._model()} Guess=Harris SCF=Tight",
            *self.keywords(),
            "",
            "Pruned basis from cholbasis",
            "",
            f"{spec.charge} {spec.multiplicity}",
            *self.geometry(),
            "",
            *sections,
            "",
        ]


def _by_centre(items: Sequence[_T | None]) -> Iterator[tuple[str, _T]]:
    """Yield each distinct item, with lists of the centres that have it."""
    centres: dict[_T, list[str]] = {}
    for number, item in enumerate(items, 1):
        if item:
            centres.setdefault(item, []).append(str(number))
    for item, numbers in centres.items():
        for first in range(0, len(numbers), _CENTRES_PER_LINE):
            yield " ".join([*numbers[first : first + _CENTRES_PER_LINE], "0"]), item
