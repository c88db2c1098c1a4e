"""All that we know of NWChem."""

from cholbasis.programs.nwchem import editor, reader, writer
from cholbasis.programs.program import Log, Program, StandardSet

_LOG = Log(
    "NWChem",
    (".nw", ".nwi", ".in", ".inp"),
    r"Northwest Computational Chemistry Package \(NWChem\)|=+ echo of input deck =+$"
    r"|argument +1 = \S+$",
    r"Total (SCF|DFT) energy =|NWChem (SCF|DFT|Input) Module$|For more information see the "
    r"NWChem manual",
    (r"linear dependent AO basis",),
)
_STANDARD_SETS = (
    StandardSet("6-311++G(2d,2p)"),
    StandardSet("aug-cc-pVDZ", with_potential="Cu-Rn"),
    StandardSet("aug-cc-pVTZ", with_potential="Cu-Rn"),
    StandardSet("6-31+G*"),
    StandardSet("aug-pcseg-1"),
    StandardSet("def2-SVPD"),
    StandardSet("def2-TZVPD"),
    StandardSet("d-aug-cc-pVDZ", "H-He B-Ne"),
    StandardSet("d-aug-cc-pVTZ", "H-He B-Ne"),
    StandardSet("Sadlej pVTZ", "H-Be C-F Na-Mg Si-Cl K-Ca Br Rb-Sr I", spelling="Sadlej_pVTZ"),
)

PROGRAM = Program(
    writer.NWChem,
    reader.NWChemInput,
    editor,
    add_centre=editor.add_centre,
    log=_LOG,
    standard_sets=tuple(row._replace(cartesian=True) for row in _STANDARD_SETS),
)
