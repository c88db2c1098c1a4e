"""The tables of docs/measurements/cures.md, from the newest record of each case."""

import numpy as np

from ..tables import records, table

_MEV = 27211.386
_JOBS = ("energy", "gradient", "excited")


def rise(row, kind, method="hf"):
    """In mEh."""
    return 1e3 * (row[kind][method] - row["whole"][method])


def shift(row, kind):
    """The worst of four CIS states, in meV."""
    return _MEV * np.abs(np.subtract(row[kind]["cis"], row["whole"]["cis"])).max()


def name(row):
    floor = f"{row['floor']:.0e}".replace("e-0", "e-")
    return f"{row['case']}, {floor}{' †' * row.get('held_out', False)}"


def cases():
    return records("cures", "case")


def summary():
    rows = cases()

    def line(label, kind, among, measure, worst):
        ratios = np.array([measure(row, kind) / measure(row, "discarded") for row in among])
        held_out = ratios[[row["held_out"] for row in among]]
        others = ratios[[not row["case"].startswith("benzene") for row in among]]
        figures = np.median(ratios), np.median(held_out), ratios.max(), others.max()
        cells = [f"{figure:.1f}" for figure in figures]
        return [label, len(among), *(cells if worst else [*cells[:2], "", ""])]

    symmetric = [row for row in rows if row["gradient"]["symmetric"]]
    excited = [row for row in rows if "excited" in row]
    heading = ["Times what discarding costs", "Cases", "Median", "Median, held out", "Worst"]
    lines = [
        line("Hartree–Fock energy", "energy", rows, rise, True),
        line("The same for a gradient, with equivalent atoms", "gradient", symmetric, rise, True),
        line("Worst of four CIS singlets, for excited states", "excited", excited, shift, False),
    ]
    return table([*heading, "Worst but benzene"], lines) + "\n\n" + estimates(rows)


def estimates(rows):
    jobs = [(row, kind) for row in rows for kind in _JOBS if kind in row]
    ratios = [1e3 * row[kind]["estimate"] / rise(row, kind) for row, kind in jobs]
    return (
        f"In these {len(jobs)} jobs the estimate is {min(ratios):.2f} to {max(ratios):.2f} times "
        "the true rise."
    )


def each_case():
    rows, lines = cases(), []
    for row in rows:
        rises = [f"{rise(row, kind):.2f}" if kind in row else "" for kind in ("discarded", *_JOBS)]
        shifts = [
            f"{shift(row, k):.1f}" if "excited" in row else "" for k in ("discarded", "excited")
        ]
        lines.append([name(row), *rises, *shifts])
    heading = ["Case", "Discarding", "Energy", "Gradient", "Excited states"]
    return "\n\n".join(
        [
            "Each job's rise in mEh, and the worst shift of a state in meV. † was held out.",
            table([*heading, "CIS, discarding", "CIS, cured"], lines),
            "The rise of the total energy in mEh, with all electrons correlated:",
            correlated(rows),
        ]
    )


def benzene():
    rows, lines = cases(), []
    for tried in records("cures-symmetric", "case"):
        row = next(row for row in rows if row["case"] == tried["case"])
        least = {key: min(own[key] for own in tried["choices"]) for key in ("rise", "worst_state")}
        rises = rise(row, "discarded"), rise(row, "gradient"), 1e3 * least["rise"]
        shifts = shift(row, "excited"), _MEV * least["worst_state"]
        lines.append([name(row), *(f"{r:.2f}" for r in rises), *(f"{s:.1f}" for s in shifts)])
    heading = ["Case", "Discarding, mEh", "Ours", "Best choice", "Worst state, meV"]
    return table([*heading, "Best of the eight cheapest"], lines)


def correlated(rows):
    pairs = [(kind, method) for method in ("hf", "mp2") for kind in ("discarded", "energy")]
    lines = [
        [name(row), *(f"{rise(row, *pair):.2f}" for pair in pairs)]
        for row in rows
        if "mp2" in row["whole"]
    ]
    return table(["Case", "HF, discarding", "HF, cured", "MP2, discarding", "MP2, cured"], lines)


def crystals():
    found = {}
    for row in records("cures-crystals", "crystal", "cure"):
        found.setdefault(row["crystal"], {})[row["cure"]] = row["result"]

    def cell(results, cure):
        if not results.get(cure):
            return "no convergence" if cure in results else ""
        energy, gap = (results[cure][key] - results["reference"][key] for key in ("energy", "gap"))
        text = f"{1e3 * energy:+.3f}, {_MEV * gap:+.0f}"
        return f"**{text}**" if results[cure] == results["plain command"] else text

    lines = []
    for crystal, results in found.items():
        if results["plain command"] != results["shells"]:
            results["with our screening"] = results["plain command"]
        cures = "shells", "discarding", "with our screening"
        lines.append([crystal, *(cell(results, cure) for cure in cures)])
    return table(["Crystal, set", "Shells", "CP2K's remedy", "With our screening"], lines)


def times():
    lines = []
    for row in records("cures-time", "case"):
        more, less = ("over ", "under ") if row["stopped"] else ("", "")
        seconds = f"{row['ours']:.1f}", f"{more}{row['scf']:.0f}"
        ratio = f"{less}{row['ours'] / row['scf']:.3f}"
        lines.append([name(row), row["functions"], *seconds, ratio])
    return table(["Job", "Functions", "Ours, s", "Psi4, s", "Ratio"], lines)
