"""What the options cost in energy: the figures of docs/measurements/checks.md."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import gto, scf

import cholbasis
from benchmarks import molecules

DATA = molecules.ROOT / "data"
# As in our jobs, PySCF is to discard no orbital.
scf.hf.overlap_zero_eigenvalue_threshold = 1e-10


def energy(field: Any) -> float:
    field.run(conv_tol=1e-9, direct_scf_tol=1e-15, verbose=0)
    if not field.converged:
        raise SystemExit("An SCF did not converge.")
    return float(field.e_tot)


def fitting() -> None:
    """Prune def2-universal-JKFIT with one more diffuse layer, in both metrics."""
    print("water6, aug-cc-pVDZ, density-fitted Hartree-Fock: fitting functions, change in mEh")
    path, name = DATA / "water6.xyz", "def2-universal-jkfit"
    results = {"unpruned": cholbasis.unpruned(path, name, augment=1)}
    for tau in (1e-6, 1e-5, 1e-4):
        for metric in ("coulomb", "overlap"):
            options: dict[str, Any] = {"augment": 1, "tau": tau, "metric": metric}
            results[f"{metric} {tau:g}"] = cholbasis.prune(path, name, **options)
    whole = None
    for label, result in results.items():
        auxiliary = result.to_pyscf()
        mol = gto.M(atom=auxiliary.atom, basis="aug-cc-pVDZ", max_memory=6500)
        found = energy(mol.RHF().density_fit(auxbasis=auxiliary.basis))
        whole = whole or found
        print(f"  {label:<16}{result.functions_kept:6}{1e3 * (found - whole):9.4f}", flush=True)
    print(
        f"  error of the unpruned fit itself: {1e3 * (float(whole or 0) - energy(mol.RHF())):.4f}"
    )


def common() -> None:
    """Stretch the water dimer, with and without --common, and draw docs/images/common.png."""
    from matplotlib.figure import Figure

    basis, tau = "taug-pc-1", "1e-3"
    print(f"water dimer, {basis}, tau = {tau}, Hartree-Fock: error in mEh along the O-O distance")
    dimer, distances = molecules.read(DATA / "water2.xyz"), np.linspace(2.6, 4.0, 15)
    axis = dimer[3][1] - dimer[0][1]
    shifts = np.outer(distances / np.linalg.norm(axis) - 1, axis)
    frames = [dimer[:3] + [(s, p + shift) for s, p in dimer[3:]] for shift in shifts]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "scan.xyz")
        path.write_text("".join(map(molecules.xyz, frames)))
        curves = {"unpruned": [cholbasis.unpruned(path, basis, frame=n + 1) for n in range(15)]}
        for name, flags in (("pruned at each frame", []), ("--common", ["--common"])):
            folder = Path(scratch, str(len(flags)))
            command = [sys.executable, "-m", "cholbasis", "batch", str(path), "--basis", basis]
            options = ["--tau", tau, "--format", "json", "--out-dir", str(folder), "-q", *flags]
            subprocess.run([*command, *options], check=True)
            rows = map(json.loads, (folder / "manifest.jsonl").read_text().splitlines())
            curves[name] = [cholbasis.load(folder / row["output"]) for row in rows]

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    total, error = figure.subplots(1, 2)
    energies = {
        k: 1e3 * np.array([energy(r.to_pyscf().RHF()) for r in v]) for k, v in curves.items()
    }
    for name, values in energies.items():
        errors, sizes = values - energies["unpruned"], [r.functions_kept for r in curves[name]]
        total.plot(distances, values - energies["unpruned"].min(), ".-", label=name)
        error.plot(distances, errors, ".-")
        step = np.abs(np.diff(errors)).max()
        print(f"  {name:<22}{min(sizes)}-{max(sizes)} functions, largest step {step:.4f}")
    total.set(xlabel="O–O distance, Å", ylabel="energy, mEh")
    error.set(xlabel="O–O distance, Å", ylabel="above unpruned, mEh")
    total.legend(frameon=False)
    figure.savefig(molecules.ROOT / "docs/images/common.png", dpi=110)
