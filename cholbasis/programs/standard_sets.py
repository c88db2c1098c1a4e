"""The standard diffuse sets that each program knows by name, for users who must cite one.

The rows of Psi4, NWChem, PySCF and CP2K were checked against their installed libraries. Those of
Gaussian, ORCA and Q-Chem are from their manuals.
"""

from __future__ import annotations

_EVERYWHERE = ("6-311++G(2d,2p)", "aug-cc-pVDZ", "aug-cc-pVTZ")
_DOUBLY_AUGMENTED = ("d-aug-cc-pVDZ", "d-aug-cc-pVTZ")
_KARLSRUHE = ("def2-SVPD", "def2-TZVPD")
_SMALL = ("6-31+G*", "aug-pcseg-1")

_FURTHER: dict[str | None, tuple[str, ...]] = {
    None: (*_SMALL, *_KARLSRUHE, *_DOUBLY_AUGMENTED, "Sadlej pVTZ", "jun-cc-pVTZ"),
    "gaussian94": ("6-31+G*", "6-31++G**", *_DOUBLY_AUGMENTED, "jun-cc-pVTZ"),
    "orca": (*_SMALL, *_KARLSRUHE, "ma-def2-TZVP", "jun-cc-pV(T+d)Z"),
    "qchem": (*_SMALL, *_KARLSRUHE, "6-31++G**"),
    "psi4": (*_SMALL, *_KARLSRUHE, *_DOUBLY_AUGMENTED, "jun-cc-pVTZ"),
    "nwchem": (*_SMALL, *_KARLSRUHE, *_DOUBLY_AUGMENTED, "Sadlej pVTZ"),
    "pyscf": (*_SMALL, *_KARLSRUHE, "6-31++G**", "ma-def2-TZVP"),
    # These are in CP2K's file EMSL_BASIS_SETS.
    "cp2k": ("6-31++G**", "6-311++G**", "aug-pc-1", "aug-pc-2", "Sadlej pVTZ"),
}
"""By format, beside `_EVERYWHERE`. None stands for a bare geometry."""

_SPELLINGS: dict[str | None, dict[str, str]] = {
    "gaussian94": {"d-aug-cc-pVDZ": "daug-cc-pVDZ", "d-aug-cc-pVTZ": "daug-cc-pVTZ"},
    "nwchem": {"Sadlej pVTZ": "Sadlej_pVTZ"},
    "cp2k": {"Sadlej pVTZ": "Sadlej-pVTZ", "6-311++G(2d,2p)": "6-311++G2d2p"},
}
"""Where a program's name for a set is not our library's."""


def standard_sets(format: str | None) -> dict[str, str]:
    """Map our library's name for each set to what a user of that program types.

    A set need not have every element. A format whose inputs we do not read counts as None.
    """
    spellings = _SPELLINGS.get(format, {})
    names = (*_EVERYWHERE, *_FURTHER.get(format, _FURTHER[None]))
    return {name: spellings.get(name, name) for name in names}
