"""The paper's tables on data/water24.xyz: pruned as if it were in bohr, checked in ångström."""

import csv
import warnings

import cholbasis

from .molecules import ROOT

WATER = ROOT / "data/water24.xyz"


def reproduced(basis, tau):
    """At the true geometry."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cholbasis.CholbasisWarning)
        if not tau:
            return cholbasis.unpruned(WATER, basis)
        return cholbasis.prune(WATER, basis, tau=float(tau), method="paper", unit="bohr").at(WATER)


def main(path):
    """Prune data/water24.xyz as if it were in bohr, and compare with the paper's tables.

    The CSV file has the paper's `basis,tau,functions,min_eigenvalue`. Each printed cell has our
    size, and under it λmin at the true geometry, with the paper's in brackets. A 0 is singular to
    rounding.
    """
    rows, close, pruned = {}, 0, 0
    with open(path, encoding="utf-8") as file:
        for row in csv.DictReader(file):
            result, size = reproduced(row["basis"], row["tau"]), int(row["functions"])
            value = f"{result.min_eigenvalue:.0e}" if result.min_eigenvalue else "0"
            theirs = f"{float(row['min_eigenvalue']):.0e}" if row["min_eigenvalue"] else "–"
            cell = f"{result.functions_kept} ({size})<br>{value} ({theirs})".replace("e-0", "e-")
            rows.setdefault(row["basis"], {})[row["tau"] or "unpruned"] = cell
            pruned += bool(row["tau"])
            close += bool(row["tau"]) and abs(result.functions_kept / size - 1) <= 0.04
    columns = list(dict.fromkeys(tau for own in rows.values() for tau in own))
    print(f"| τ | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1) + "|")
    for basis, own in rows.items():
        print(f"| `{basis}` | {' | '.join(own.get(tau, '') for tau in columns)} |")
    print(f"\n{close} of {pruned} pruned sizes are within 4 %.")
