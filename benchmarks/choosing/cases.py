"""The molecules, methods and standard sets. Geometries are QUEST's, or have usual bond lengths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks.accuracy.systems import WATER, line, quest
from benchmarks.molecules import ROOT, Atoms, read

REFERENCE, CHECK, YARDSTICK = "d-aug-cc-pVTZ", "d-aug-cc-pVQZ", "aug-cc-pVTZ"
MORE_LAYERS, TRIMMED = "q-aug-cc-pVTZ", "trimmed start"
STANDARD_SETS = (
    "aug-cc-pVDZ",
    "aug-pcseg-1",
    "Sadlej pVTZ",
    "6-311++G(2d,2p)",
    "d-aug-cc-pVDZ",
    "def2-TZVPD",
    "jun-cc-pVTZ",
    YARDSTICK,
)
CIS_ONLY, WITH_DFT = ("HF",), ("HF", "B3LYP", "CAM-B3LYP")
STATES = 6


@dataclass(frozen=True)
class Case:
    geometry: Callable[[], Atoms]
    methods: tuple[str, ...] = CIS_ONLY
    charge: int = 0
    multiplicity: int = 1
    in_water: bool = False
    polarisability: bool = False
    checked: bool = False
    """Whether the reference is compared with a quadruple-zeta set, and with more layers."""
    held_out: bool = False
    """Chosen after the method was frozen."""

    @property
    def heavy_atoms(self) -> int:
        return sum(symbol != "H" for symbol, _ in self.geometry())

    def with_tight_d(self, name: str) -> list[str]:
        """Return a Dunning set, with the tight d shell that aluminium to argon need."""
        second_row = {symbol for symbol, _ in self.geometry()} & {"Al", "Si", "P", "S", "Cl", "Ar"}
        return [name, *(f"{symbol}={name[:-2]}({name[-2]}+d)Z" for symbol in sorted(second_row))]

    def options(self) -> dict[str, object]:
        return {"charge": self.charge, "multiplicity": self.multiplicity}


def _shared(name: str) -> Callable[[], Atoms]:
    return partial(read, ROOT.parent / "shared/geometries" / f"{name}.xyz")


def _quest(name: str) -> Callable[[], Atoms]:
    return partial(quest, name)


_SMALL = {"methods": WITH_DFT, "polarisability": True}
CASES = {
    "water": Case(lambda: WATER, **_SMALL, checked=True),
    "formaldehyde": Case(_quest("formaldehyde"), **_SMALL, checked=True),
    "hydrogen sulfide": Case(_quest("hydrogen_sulfide"), **_SMALL, checked=True),
    "allyl radical": Case(_quest("allyl"), multiplicity=2),
    "acetone in water": Case(_quest("acetone"), WITH_DFT, in_water=True),
    "copper cyanide": Case(lambda: line("Cu", 1.83, "C", 1.16, "N"), **_SMALL, checked=True),
    "thiophene": Case(_quest("thiophene"), **_SMALL),
    "pyridine": Case(_quest("pyridine"), **_SMALL),
    "benzene": Case(_shared("benzene"), polarisability=True),
    "phenolate": Case(_quest("phenolate"), charge=-1),
    "uracil": Case(_quest("uracil"), **_SMALL),
    "naphthalene": Case(_quest("naphthalene")),
    "nitroaniline in water": Case(_shared("nitroaniline"), in_water=True),
}
