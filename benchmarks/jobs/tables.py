"""The tables of docs/measurements/jobs.md from the recorded runs."""

from collections import Counter

from ..tables import records, table

_ALLOWED = 0.1
"""In mEh. Pruning may cost this, or three times what discarding eigenvectors does."""
_CAUSES = {
    "NWChem sizes its radial grid for each tag. The counts of points change; the energies agree.": (
        "propene, dft_ozone, dft_bsse"
    ),
    "Another of several degenerate orbitals is filled or printed": (
        "NWChem: spin_ecps_o_hess, vectors_rotate. Psi4: omp2-2, omp2-3, olccd3, mbis-3, "
        "mp2-property, scf-hess4. PySCF: ci/32-wfn_overlap †"
    ),
    "The sign of an eigenvector": "Psi4: cc55, cc12 †, cc45 †. PySCF: ci/01-density_matrix",
    "Loose convergence or finite differences, up to 2e-4, or a rank that follows from them": (
        "NWChem: h2o-b3lyp-disp. Psi4: cdomp2-2, opt-full-hess-every, stability2 †"
    ),
    "A matrix over the functions is printed, and ours are in order of angular momentum": (
        "Psi4: extern6 †"
    ),
    "CP2K's iterative estimate of the condition number": "Two of regtest-tddfpt-stda",
    "The line for SOS-MP2 changes by 16 mEh between steps of one run, whose other lines agree": (
        "Psi4: dfmp2-4"
    ),
    "A fault of the comparison itself": (
        "NWChem: ptatom †. PySCF: gto/01-input_geometry †, mp/10-dfmp2 †"
    ),
}
"""Why the recorded jobs differ. This was read from their outputs, and is not computed."""
_REFUSALS = (
    "Psi4's refusals are for restricted_uocc, and CP2K's for ghosts that sit on atoms. Psi4's "
    "decontract † is refused only in this test, which marks shells in their last digit."
)


def floors():
    rows = records("floors", "program", "method", "system")
    lines = []
    for program in sorted({row["program"] for row in rows}):
        cells = []
        for method in ("HF", "DFT", "CCSD"):
            runs = [row for row in rows if (row["program"], row["method"]) == (program, method)]
            failed = max((row["failed"] or 0 for row in runs), default=0)
            lowest = min(row["sound"] or 1 for row in runs)
            cells.append(f"fails at {failed:.0e}" if failed else f"works at {lowest:.0e}")
        lines.append([program, *(cell.replace("e-0", "e-") for cell in cells)])
    return table(["Program", "Hartree–Fock", "B3LYP", "CCSD"], lines)


def each_floor():
    lines = [
        [row["program"], row["method"], row["system"]]
        + [f"{row[key]:.0e}" if row[key] else "" for key in ("sound", "failed")]
        for row in records("floors", "program", "method", "system")
    ]
    return table(["Program", "Method", "System", "Last λmin that worked", "Failed at"], lines)


def _cost(row, run):
    energies = row[run]["energy"], row["whole"]["energy"]
    return None if None in energies else abs(energies[0] - energies[1]) * 1e3


def _within_bound(row):
    """Return None where there is no energy to compare with."""
    theirs, ours = _cost(row, "before"), _cost(row, "after")
    return None if None in (theirs, ours) else ours <= max(3 * theirs, _ALLOWED)


def _goes_wrong(run):
    return run["energy"] is None or run["discarded"] > 0


def failing_summary():
    rows, lines = records("failing", "program", "job"), []
    for program in sorted({row["program"] for row in rows}):
        runs = [row for row in rows if row["program"] == program]
        bounds = [found for found in map(_within_bound, runs) if found is not None]
        stopped = sum(row["before"]["energy"] is None for row in runs)
        wrong = sum(_goes_wrong(row["before"]) for row in runs)
        cured = sum(not _goes_wrong(row["after"]) for row in runs)
        within = f"{sum(bounds)} of {len(bounds)}"
        lines.append([program, len(runs), stopped, wrong - stopped, cured, within])
    heading = ["Program", "Jobs", "Stop", "Discard orbitals", "Run whole after the cure"]
    return table([*heading, "Within the bound"], lines)


def failing_jobs():
    lines = []
    for row in sorted(records("failing", "program", "job"), key=lambda row: row["program"]):
        before = row["before"]
        fault = "stops" if before["energy"] is None else f"discards {before['discarded']}"
        costs = [_cost(row, run) for run in ("before", "after")]
        theirs, ours = ("" if cost is None else f"{cost:.3f}" for cost in costs)
        name = f"{row['program']}: {row['job']}{' †' * row['held_out']}"
        ours = f"**{ours}**" if _within_bound(row) is False else ours
        lines.append([name, fault, " → ".join(map(str, row["functions"])), theirs, ours])
    return (
        "A cost is the distance from the energy in the whole basis; for counterpoise and SAPT jobs "
        "in Psi4 it is that of the interaction energy. Bold misses the bound, and † was held out."
        "\n\n" + table(["Job", "As it is", "Functions", "Discarding, mEh", "Pruning, mEh"], lines)
    )


def _rewritten():
    """Return the comparisons of each program. Of a held-out job, the first verdict counts."""
    programs = {}
    for name in ("cp2k", "nwchem", "psi4", "pyscf"):
        for row in records(f"same-{name}", "job", "test"):
            row["verdict"] = row.get("first_verdict", row["verdict"])
            programs.setdefault(row["program"], []).append(row)
    return programs


def same_summary():
    lines = []
    for program, runs in _rewritten().items():
        verdicts = Counter(row["verdict"] for row in runs)
        held_out = [row["verdict"] == "same" for row in runs if row["held_out"]]
        counts = [verdicts[name] for name in ("same", "refused", "differs")]
        lines.append([program, len(runs), *counts, f"{sum(held_out)} of {len(held_out)}"])
    return table(["Program", "Comparisons", "Same", "Refused", "Differ", "Same, held out"], lines)


def same_jobs():
    """Count the verdicts of each test, and give the cause of each difference."""
    lines = []
    for program, runs in _rewritten().items():
        groups = {
            "Every label": [r for r in runs if r["test"] == "labels" and not r["held_out"]],
            "Every label, held out": [r for r in runs if r["test"] == "labels" and r["held_out"]],
            "One shell less": [r for r in runs if r["test"] == "copies"],
        }
        for test, group in groups.items():
            verdicts = Counter(row["verdict"] for row in group)
            counts = [verdicts[name] for name in ("same", "warned", "refused", "differs")]
            lines.append(
                [program, test, len(group), sum(bool(r.get("labels")) for r in group), *counts]
            )
    heading = ["Program", "Test", "Jobs", "With new labels", "Same", "Warned", "Refused", "Differ"]
    causes = table(["Cause, as far as the outputs show", "Jobs, † if held out"], _CAUSES.items())
    return "\n\n".join([table(heading, lines), causes, _REFUSALS])
