"""All that we know of PySCF."""

from cholbasis.programs.program import Log, Program, StandardSet
from cholbasis.programs.pyscf import editor, reader, sets, writer

_LOG = Log(
    "PySCF",
    (".py",),
    r"PySCF version \d|\[INPUT\] (verbose|num\. atoms) = |\*{8} <class 'pyscf\."
    r'|File ".*[/\\]pyscf[/\\].*", line \d',
    r"converged SCF energy = |SCF not converged\.$|WARN: (Singularity detected|\d+ small eig)",
    (
        r"Singularity detected in (the )?overlap",
        r"small eigenvectors of overlap matrix removed",
    ),
)
_STANDARD_SETS = (
    StandardSet("6-311++G(2d,2p)", "H-Ne"),
    StandardSet("aug-cc-pVDZ", with_potential="Cu-Zn Ag-Cd Au-Hg"),
    StandardSet("aug-cc-pVTZ", with_potential="Cu-Zn Ag-Cd Au-Hg"),
    StandardSet("6-31+G*"),
    StandardSet("aug-pcseg-1"),
    StandardSet("def2-SVPD"),
    StandardSet("def2-TZVPD"),
    StandardSet("6-31++G**"),
    StandardSet("ma-def2-TZVP"),
)

PROGRAM = Program(
    writer.PySCF,
    reader.PySCFInput,
    editor,
    sets.read,
    add_centre=editor.add_centre,
    log=_LOG,
    standard_sets=_STANDARD_SETS,
)
