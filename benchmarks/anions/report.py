"""Tables of the anions."""

import numpy as np

from benchmarks.choosing.cases import STANDARD_SETS
from benchmarks.tables import records, table

from .cases import ANIONS
from .references import BY_HAND, RECORDS, SATURATED


def _cases(*kinds):
    """Yield each chosen basis with its name, and the references by their sets."""
    references = records(RECORDS, "system", "method", "basis")
    order = list(ANIONS)
    for row in sorted(
        records("anions", "system", "method"), key=lambda r: order.index(r["system"])
    ):
        anion = ANIONS[row["system"]]
        if anion.kind in kinds:
            own = (
                r
                for r in references
                if (r["system"], r["method"]) == (row["system"], row["method"])
            )
            yield row["system"] + " (held out)" * anion.held_out, row, {r["basis"]: r for r in own}


def _error(row, known):
    return row["binding_mev"] - known[SATURATED]["binding_mev"]


def weakly_bound():
    rows = []
    for name, row, known in _cases("dipole-bound", "correlation-bound"):
        by_hand = known[BY_HAND]
        rows.append(
            [
                name,
                row["estimate"]["kind"].removesuffix("-bound"),
                f"{known[SATURATED]['binding_mev']:.1f}",
                f"{row['estimate']['energy_mev']:.1f}",
                f"{row['accuracy_mev']:g}",
                f"{_error(row, known):+.1f}",
                row["functions"],
                f"{_error(by_hand, known):+.1f}",
                by_hand["functions"],
            ]
        )
    heading = ["Neutral", "Bound by", "Binding", "Its estimate", "Accuracy", "Error", "Functions"]
    return table([*heading, "Error by hand", "Functions by hand"], rows)


def clusters():
    rows = [
        [
            name,
            row["method"],
            f"{known[SATURATED]['binding_mev']:.0f}",
            f"{_error(row, known):+.1f}",
            f"{row['functions']} ({100 * row['functions'] / row['yardstick']:.0f} %)",
        ]
        for name, row, known in _cases("cluster")
    ]
    return table(["Cluster", "Method", "Binding, meV", "Error, meV", "Functions"], rows)


def valence():
    rows = []
    for name, row, known in _cases("valence"):
        error = abs(_error(row, known))
        better = [
            own
            for own in STANDARD_SETS
            if own in known
            and known[own]["functions"] < row["functions"]
            and abs(_error(known[own], known)) < error
        ]
        size = row["functions"]
        rows.append(
            [name, row["method"], f"{_error(row, known):+.0f}", size, ", ".join(better) or "none"]
        )
    return table(["Anion", "Method", "Error, meV", "Functions", "Smaller and closer"], rows)


def summary():
    return "\n\n".join([weakly_bound(), clusters(), valence()])


def water24():
    steps = {row["step"]: row for row in records("anions-water24", "step")}
    choice = steps.pop("choose")
    names = {
        "chosen": f"Chosen at 10 meV from {choice['start']:,} functions, in "
        f"{choice['seconds'] / 60:.0f} minutes and {choice['peak_gb']} GB",
        "richer": "That with all of cc-pVTZ, a diffuse layer on oxygen, and all outer shells",
    }
    rows = [
        [names[step], f"{row['functions']:,}", f"{row['binding_mev']:,.0f}"]
        for step, row in steps.items()
    ]
    return table(["Basis", "Functions", "Detachment energy, meV"], rows)


def bounds():
    from benchmarks.calibration import attachment
    from cholbasis.estimation.calibration import CALIBRATION

    rows = []
    for family, name in (("correlated", "EOM-EA-CCSD"), ("hartree_fock", "HF"), ("dft", "BHLYP")):
        found = [case for case in attachment.cases() if case["family"] == family]
        constants = CALIBRATION["attachment"][family]
        ratios = np.array([abs(c["error"]) / attachment.bound(c, constants) for c in found])
        covered = f"{(ratios <= 1).sum()} of {len(ratios)}"
        systems = len({case["system"] for case in found})
        rows.append([name, systems, covered, f"{np.median(ratios):.2f}", f"{ratios.max():.2f}"])
    return table(["Method", "Anions", "Bases covered", "Median true / bound", "Worst"], rows)
