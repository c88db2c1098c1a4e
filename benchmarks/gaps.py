"""What a crystal's floor does to its band gap, by LDA in PySCF on a 2×2×2 mesh."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import cholbasis
from benchmarks.crystals import extended_xyz, remembering
from benchmarks.scf import records
from benchmarks.tables import table
from cholbasis.programs.writing.crystal_lines import dropped_shells

EV = 27.211386
MESH = "2x2x2"
FLOORS = (1e-5, 1e-6, 1e-7, 1e-8)
RULES = {"Default": None, "1e-6": 1e-6}
"""The floors that the tables compare."""
REFERENCE_THRESHOLD = 1e-10
"""The unpruned set loses the overlap's eigenvectors below this."""
CUTOFFS = {"silicon": 40, "AlP": 40, "LiH": 120, "BN": 100}
"""In hartree, where 70 is not the choice. Differences between sets converge early."""
PAIRS = [
    *(f"diamond:{name}" for name in ("gth-dzvp", "gth-tzvp", "gth-tzv2p")),
    *(f"silicon:{name}" for name in ("gth-dzvp", "gth-tzvp", "gth-aug-dzvp")),
    *(f"{name}:gth-dzvp" for name in ("BN", "BP", "SiC", "LiH")),
    *(f"{name}:gth-tzvp" for name in ("BP", "AlP", "LiH")),
    *(f"{name}:gth-tzv2p" for name in ("SiC", "BN")),
    "diamond:gth-aug-dzvp",
]


class Solver:
    """The SCF in any subset of one cell's functions. All subsets share the grid and integrals."""

    def __init__(self, whole, cutoff):
        self.cell = whole.to_pyscf(verbose=0, pseudo="gth-pade", precision=1e-12, ke_cutoff=cutoff)
        self.cell.pbc_eval_gto = remembering(self.cell.pbc_eval_gto)
        self.field = self.cell.KRKS(xc="lda,vwn", kpts=self.cell.kpts)
        self.overlap, core = self.field.get_ovlp(), self.field.get_hcore()
        self.field.get_ovlp = lambda *_: self.overlap
        self.field.get_hcore = lambda *_: core
        self.density = None

    def solve(self, result):
        kept = np.concatenate([np.repeat(a.kept, [s.size for s in a.shells]) for a in result.atoms])
        orthogonalisers = []
        for overlap in self.overlap:
            values, vectors = np.linalg.eigh(overlap[np.ix_(kept, kept)])
            used = values > REFERENCE_THRESHOLD
            orthogonalisers.append(np.zeros((len(kept), used.sum()), complex))
            orthogonalisers[-1][kept] = vectors[:, used] / np.sqrt(values[used])
        field = self.field
        field.check_linear_dependency = lambda *_: orthogonalisers
        field.run(self.density, conv_tol=1e-7, chkfile=None, max_cycle=25)
        self.density = field.make_rdm1()
        levels, count = field.mo_energy, self.cell.nelectron // 2
        gap = min(own[count] for own in levels) - max(own[count - 1] for own in levels)
        return {"energy": field.e_tot, "gap": gap, "converged": bool(field.converged)}


def geometry(folder, pair):
    crystal, basis = pair.split(":")
    path = folder / "cell.xyz"
    path.write_text(extended_xyz(crystal))
    return path, basis


def dropped(result):
    return "; ".join(dropped_shells(result._pruned)) or "none"


def run(folder, pair):
    """Solve each choice of shells that a floor gives, and the unpruned set."""
    path, basis = geometry(folder, pair)
    whole = cholbasis.unpruned(path, basis, kmesh=MESH)
    solver, choices = Solver(whole, CUTOFFS.get(pair.partition(":")[0], 70)), {}
    with warnings.catch_warnings(action="ignore"):
        results = [cholbasis.prune(path, basis, kmesh=MESH, min_eigenvalue=f) for f in FLOORS]
    for result in [*results, whole]:
        if dropped(result) not in choices:
            figures = {"min_eigenvalue": result.min_eigenvalue, "residual": result.max_residual}
            choices[dropped(result)] = figures | solver.solve(result)
    records.append("crystals-gaps", {"pair": pair, "choices": choices})


def compared():
    """Set the default floor, and one of 1e-6, beside the unpruned set. Shifts are in meV."""
    rows = []
    for record in records.read("crystals-gaps"):
        choices = record["choices"]
        row = {"pair": record["pair"], "unpruned": choices["none"]["min_eigenvalue"]}
        for rule, floor in RULES.items():
            with (
                tempfile.TemporaryDirectory() as folder,
                warnings.catch_warnings(record=True, action="always") as said,
            ):
                path, basis = geometry(Path(folder), record["pair"])
                result = cholbasis.prune(path, basis, kmesh=MESH, min_eigenvalue=floor)
            shift = 1e3 * EV * (choices[dropped(result)]["gap"] - choices["none"]["gap"])
            row[rule] = {"dropped": dropped(result), "shift": round(shift), "warned": bool(said)}
        rows.append(row)
    return rows


def summary():
    rows, lines = compared(), []
    for rule in RULES:
        found = [row[rule] for row in rows]
        losing = sum(own["dropped"] != "none" for own in found)
        worst = max(abs(own["shift"]) for own in found)
        lines.append([rule, f"{losing} of {len(found)}", sum(o["warned"] for o in found), worst])
    return table(["Floor", "Lose a shell", "Warnings", "Largest change of a gap, meV"], lines)


def each_pair():
    lines = []
    for row in compared():
        default, least = row["Default"], row["unpruned"]
        cells = [row["pair"].replace(":", ", "), f"{least:.0e}" if least else "singular"]
        cells += [default["dropped"], default["shift"], "yes" if default["warned"] else "no"]
        lines.append([*cells, row["1e-6"]["shift"]])
    heading = ["Crystal, set", "λmin unpruned", "Dropped by default", "Gap moves, meV", "Warning"]
    return table([*heading, "At 1e-6, meV"], lines)


def main(*pairs):
    with tempfile.TemporaryDirectory() as scratch:
        for pair in pairs or PAIRS:
            run(Path(scratch), pair)
