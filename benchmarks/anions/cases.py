"""The anions. Geometries are those of the neutrals, from usual bond lengths and angles."""

from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.systems import WATER, cone, hydrated, line, stored
from benchmarks.choosing.cases import CASES as MOLECULES
from benchmarks.molecules import ROOT, Atoms

EOM, SCF = "EOM-EA-CCSD", ("HF", "BHLYP")


@dataclass(frozen=True)
class Anion:
    kind: str
    """`dipole-bound`, `correlation-bound`, `cluster` or `valence`."""
    atoms: Atoms
    centre: tuple[float, float, float] | None = None
    """In ångström: where a chemist would put the outer shells, beyond the dipole's positive end."""
    held_out: bool = False
    """Chosen after the method was frozen."""
    in_scf_too: tuple[str, ...] = ()
    """The SCF methods whose constants it also serves to fit."""

    @property
    def methods(self) -> tuple[str, ...]:
        if self.kind in ("cluster", "valence"):
            return SCF
        return EOM, *self.in_scf_too


def zigzag(count: int) -> Atoms:
    """A chain of HF molecules along z, with the free hydrogen at the top."""
    atoms, fluorine = [], np.zeros(3)
    for index in range(count):
        direction = np.array([0.5 * (-1) ** index, 0.0, 0.75**0.5])
        atoms += [("F", fluorine), ("H", fluorine + 0.93 * direction)]
        fluorine = fluorine + 2.62 * direction
    return atoms


def facing(atoms: Atoms, height: float) -> Atoms:
    """A molecule whose positive end points up, `height` below its mirror image."""
    lower = [(symbol, place - [0, 0, height / 2]) for symbol, place in atoms]
    return lower + [(symbol, place * [1, 1, -1]) for symbol, place in lower]


def _ammonia_borane() -> Atoms:
    on_boron = [(s, place * [-1, -1, 1]) for s, place in cone("H", 3, 1.21, 75.3, 1.657)]
    return line("N", 1.657, "B") + cone("H", 3, 1.014, 110.8) + on_boron


def _first_frame(name: str, count: int) -> Atoms:
    lines = (ROOT / "data" / f"{name}.xyz").read_text().splitlines()[2 : 2 + count]
    return [(row[0], np.array(row[1:4], dtype=float)) for row in map(str.split, lines)]


def _beyond_dipole(atoms: Atoms) -> tuple[float, float, float]:
    """Go 2 Å beyond the outermost atom, along the dipole of Hartree–Fock in 6-31G."""
    from pyscf import gto

    direction = gto.M(atom=atoms, basis="6-31g", verbose=0).RHF().run().dip_moment(verbose=0)
    direction /= np.linalg.norm(direction)
    places = np.array([place for _, place in atoms])
    middle = places.mean(axis=0)
    return tuple(middle + (((places - middle) @ direction).max() + 2.0) * direction)


def centre_of(anion: Anion) -> tuple[float, float, float]:
    return anion.centre or _beyond_dipole(anion.atoms)


_HF_BELOW_ORIGIN = [("F", np.array([0.0, 0.0, -0.917])), ("H", np.zeros(3))]
_WATER_BELOW_ORIGIN = [(symbol, place - WATER[1][1] * [0, 0, 1]) for symbol, place in WATER]
_HCN = "H", 1.07, "C", 1.15, "N"
ANIONS = {
    "CH₃CN": Anion(
        "dipole-bound",
        line("C", 1.458, "C", 1.157, "N") + cone("H", 3, 1.089, 109.9),
        in_scf_too=("HF",),
    ),
    "(H₂O)₂": Anion("dipole-bound", stored("water2")),
    "HCN···HF": Anion(
        "dipole-bound", line("H", 1.065, "C", 1.15, "N", 1.88, "H", 0.925, "F"), in_scf_too=("HF",)
    ),
    "(HF)₂": Anion("dipole-bound", zigzag(2), in_scf_too=("HF",)),
    "formamide": Anion("dipole-bound", MOLECULES["formamide"].geometry()),
    "HNC": Anion("dipole-bound", line("H", 0.995, "N", 1.169, "C"), held_out=True),
    "H₃N···HF": Anion(
        "dipole-bound", line("N", 1.69, "H", 0.95, "F") + cone("H", 3, 1.012, 111.5), held_out=True
    ),
    "H₃NBH₃": Anion("dipole-bound", _ammonia_borane(), held_out=True),
    "FH···HF": Anion("correlation-bound", facing(_HF_BELOW_ORIGIN, 3.0), (0.0, 0.0, 0.0)),
    "OH₂···H₂O": Anion(
        "correlation-bound", facing(_WATER_BELOW_ORIGIN, 3.5), (0.0, 0.0, 0.0), held_out=True
    ),
    "(H₂O)₃": Anion("cluster", _first_frame("water3-path", 9)),
    "(HF)₄": Anion("cluster", zigzag(4)),
    "(H₂O)₆": Anion("cluster", stored("water6")),
    "(HCN)₃": Anion("cluster", line(*_HCN, 2.2, *_HCN, 2.2, *_HCN), held_out=True),
    "OH⁻": Anion("valence", line("O", 0.964, "H")),
    "NH₂⁻": Anion("valence", line("N") + cone("H", 2, 1.028, 51.0)),
    "formate": Anion("valence", MOLECULES["formate in water"].geometry()),
    "Cl⁻·H₂O": Anion("valence", hydrated("Cl", 3.12)),
    "SH⁻": Anion("valence", line("S", 1.343, "H"), held_out=True),
    "NO₂⁻": Anion("valence", line("N") + cone("O", 2, 1.26, 58.3), held_out=True),
}
