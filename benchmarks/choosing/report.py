"""The tables of docs/measurements/choosing.md."""

from statistics import median

import numpy as np

from benchmarks.tables import records, table

from . import errors
from .cases import CASES, CHECK, MORE_LAYERS, REFERENCE, STANDARD_SETS, TRIMMED, YARDSTICK
from .errors import MEV, reference_for, worst_error

_QUANTITIES = {"excitations": "excited state", "polarisability": "polar", "detachment": "energy up"}
"""For each job, how `assess` begins the names of its quantities."""


def chosen():
    """Return each record of our choice with its true error, its size, and the sets that beat it."""
    stored, rows = errors.stored(), []
    for record in records("choosing", "system", "method", "job", "accuracy"):
        system, method, job = record["system"], record["method"], record["job"]
        reference = reference_for(stored, system, method, record["start"][2])
        error = worst_error(record, reference, job)
        rivals = filter(None, (stored.get((system, method, name)) for name in STANDARD_SETS))
        better = [
            rival["basis"]
            for rival in rivals
            if rival["functions"] < record["functions"]
            and worst_error(rival, reference, job) < error
        ]
        size = record["functions"] / stored[system, method, YARDSTICK]["functions"]
        limit = float(record["accuracy"].rstrip("meV%"))
        extra = {"error": error, "share": error / limit, "size": size, "better": better}
        rows.append(record | extra | {"held_out": CASES[system].held_out})
    return rows


def _count(flags):
    flags = list(flags)
    return f"{sum(flags)} of {len(flags)}" if flags else ""


def _kind(row):
    if row["job"] != "excitations":
        return row["job"].capitalize()
    return "CIS" if row["method"] == "HF" else row["method"]


def summary():
    groups = {}
    for row in chosen():
        groups.setdefault((_kind(row), row["accuracy"]), []).append(row)
    order = ["CIS", "CAM-B3LYP", "B3LYP", "Detachment", "Polarisability"]
    lines = [
        [
            f"{kind}, {accuracy}",
            f"{100 * median(row['size'] for row in rows):.0f} %",
            f"{100 * median(row['size'] for row in rows if row['heavy_atoms'] >= 6):.0f} %",
            _count(row["share"] <= 1 for row in rows),
            _count(row["share"] <= 1 for row in rows if row["held_out"]),
            f"{max(row['share'] for row in rows):.1f}",
            _count(not row["better"] for row in rows),
        ]
        for (kind, accuracy), rows in sorted(groups.items(), key=lambda g: order.index(g[0][0]))
    ]
    heading = [
        "Job",
        "Median size",
        "From six heavy atoms",
        "Within",
        "Held out",
        "Worst / accuracy",
        "Unbeaten",
    ]
    return table(heading, lines)


def each_case():
    rows = [
        [
            row["system"] + " (held out)" * row["held_out"],
            f"{row['method']}, {row['job']}, {row['accuracy']}",
            row["start"][2],
            f"{row['functions']} ({100 * row['size']:.0f} %)",
            f"{row['estimate']:.3g}",
            f"{row['error']:.3g}",
            ", ".join(row["better"]),
        ]
        for row in chosen()
    ]
    heading = ["System", "Job", "Layers", "Functions", "Estimate", "True", "Smaller and closer"]
    return table(heading, rows)


def reference_checks():
    """Tabulate the reference's own worst errors against richer sets, and a trimmed start's."""
    stored = errors.stored()
    rows = [
        [system, method, basis]
        + [
            f"{worst_error(stored[system, method, REFERENCE], record, job):.3g}"
            if job in record
            else ""
            for job in _QUANTITIES
        ]
        for (system, method, basis), record in stored.items()
        if basis in (CHECK, MORE_LAYERS, TRIMMED)
    ]
    heading = [
        "System",
        "Method",
        "Beside",
        "Excitations, meV",
        "Polarisability, %",
        "Detachment, meV",
    ]
    return table(heading, rows)


def for_margins():
    rows = records("choosing-margins", "system", "method", "accuracy")
    keys = "system", "method", "functions", "error"
    return table(
        ["System", "Method", "Functions", "True error, meV"], [map(r.get, keys) for r in rows]
    )


def assessed():
    """Return what `assess` said of each set beside the truth, and whether it was right."""
    stored, rows = errors.stored(), []
    for record in records("choosing-assessed", "system", "method"):
        system, method = record["system"], record["method"]
        reference = reference_for(stored, system, method, record["layers"])
        for name, said in record["sets"].items():
            rival = stored.get((system, method, name)) if name in STANDARD_SETS else None
            for job in (job for job in _QUANTITIES if job in (rival or ())):
                true = worst_error(rival, reference, job)
                estimate = max(
                    abs(e) for key, e in said.items() if key.startswith(_QUANTITIES[job])
                )
                is_right = abs(estimate - true) <= max(
                    0.5 if job == "polarisability" else 30, true / 4
                )
                rows.append((system, method, job, name, estimate, true, is_right))
    return rows


def assessments():
    rows = [
        [
            job.capitalize(),
            _count(row[-1] for row in assessed() if row[2] == job),
            _count(row[-1] for row in assessed() if row[2] == job and CASES[row[0]].held_out),
        ]
        for job in _QUANTITIES
    ]
    return table(["Quantity", "Sets judged rightly", "Held out"], rows)


def each_assessment():
    rows = [
        [*row[:4], f"{row[4]:.3g}", f"{row[5]:.3g}", "" if row[6] else "missed"]
        for row in assessed()
    ]
    return table(["System", "Method", "Quantity", "Set", "Estimate", "True", ""], rows)


def correlated():
    rows = [
        [
            r["system"],
            r["valence"],
            r["layers"],
            "{1} of {0}".format(*r["functions"]),
            f"{r['estimate']:.0f}",
            f"{MEV * abs(np.subtract(r['chosen'], r['reference'])).max():.0f}",
        ]
        for r in records("choosing-correlated", "system")
    ]
    return table(
        ["System", "Valence set", "Layers", "Functions", "Estimate, meV", "True, meV"], rows
    )


def times():
    def cost(part):
        return f"{part['seconds']:.0f} s, {part['bytes'] / 1e9:.1f} GB"

    def beside(record):
        ours = record["ours"]["seconds"]
        if "baseline" in record:
            earlier = record["baseline"]
            return f"{ours / earlier['seconds']:.2f} of the time of 0.1.0 ({cost(earlier)})"
        if "job" not in record:
            return ""
        job = record["job"]["seconds"]
        ratio = record["baseline_first_step"]["seconds"] / record["job_first_step"]["seconds"]
        gain = ratio * job / (job + ours)
        return f"With its job of {job:.0f} s, an estimated {gain:.1f} times faster than aug-cc-pVTZ"

    rows = [
        [r["system"], "{} → {}".format(*r["ours"]["functions"]), cost(r["ours"]), beside(r)]
        for r in records("choosing-time", "system")
    ]
    return table(["Molecule", "Functions", "Choosing", "Beside"], rows)
