"""Fit the constants of the estimates to the stored true errors, and write calibration.toml."""

from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks.molecules import ROOT
from benchmarks.tables import records
from cholbasis.choosing.assessment import RIGHT_SHARE, RIGHT_WITHIN
from cholbasis.estimation.calibration import CALIBRATION
from cholbasis.estimation.quantities import excitation, polarisability
from cholbasis.estimation.quantities.base import margin
from cholbasis.estimation.quantities.total_per_atom import kind_of_method
from cholbasis.model.accuracy import CORRELATED
from cholbasis.model.levels import exact_exchange

from . import attachment
from .regression import least_deviations, quantile_loss, rounded

FILE = ROOT / "cholbasis/estimation/calibration.toml"
COVERAGE, COVERAGE_IN_CIS, COVERAGE_IN_TAIL, COVERAGE_IN_ADC = 0.95, 0.98, 0.9, 0.8
"""The share of the bases whose worst true error a bound is to cover.

CIS has no noise from a grid, so more of its errors can be covered with few more functions. Those of
the far tail hardly fall with the size of a basis. In a third of the cases of ADC(2), errors reach
100 meV. There a state from above can enter the six, which no margin would cover.
"""
METHODS = ("hartree_fock", "dft")
FACTORS = {
    CORRELATED: ("second_order", "first_order", "induction", "particle", "hole"),
    "excitation": ("second_order", "first_order", "total"),
    "polarisability": ("second_order", "first_order", "field"),
}
BY_HAND = {
    "kernel": (0.6, "The guide's kernel, in Coulomb integrals. It is 1 for two electrons."),
    "response_exchange": (0.2, "The most exact exchange in the guide of a DFT polarisability."),
    "order_margin": (0.013, "In hartree, how far the guide may misplace a state among others."),
    "least_relevance": (0.4, "How much a state counts that lies this far above those asked for."),
    "target_weight": (
        30.0,
        "In the order of shells, what differs between states against the rest.",
    ),
    "idle_layer": (0.3, "The share of the accuracy that the outermost layer may be worth."),
    "between_members": (0.1, "The share of dE that may fail to cancel between two of a study."),
    "all_pairs": (2.0, "An electron's lost correlation, over that of its opposite-spin pairs."),
    "all_pairs_if_moved": (3.0, "The same if it is detached or excited, so that no pairs cancel."),
    "regained": (0.7, "The share of its correlation that an excited electron counts for."),
    "beyond_second_order": (0.2, "The share of a hole's lost correlation that ADC(2) may miss."),
    "uncancelled": (0.5, "The share of dE/sqrt(n) that may fail to cancel between two states."),
    "interaction_in_dft": (0.15, "The share of dE/n that is added to a DFT interaction energy."),
    "correlated_polarisability": (0.3, "In per cent for each meV of dE/n, in a correlated job."),
}
"""Each rests on fewer than ten true errors, or only steers the guide."""
_HEADER = """\
# The numbers of the error estimates that are not derived. docs/terms.md has the formulae.
# `python -m benchmarks run calibration` writes this file, from the true errors in data/results/.
# Energies are in meV, and relative errors in per cent.
"""


@cache
def cases(quantity):
    found = records("calibration-cases", "quantity", "system", "method", "kind", "basis")
    return [case for case in found if case["quantity"] == quantity]


@cache
def starts():
    return records("calibration-starts", "table", "start", "system", "method")


def _parts(case):
    """Only the cases of a correlated method have the last three."""
    return excitation.Parts(*[*np.array(case["parts"]), 0.0, 0.0, 0.0][:7])


def likeliest(case, constants):
    """Return the likeliest errors of the six states, or of the three principal values."""
    if case["quantity"] == "excitation":
        return excitation.likeliest_shifts(constants, _parts(case))[: len(case["errors"])]
    return polarisability.likeliest_changes(constants, np.array(case["parts"]))


def bound(case, constants):
    """Return the bound on each error that the pruning makes."""
    if case["quantity"] == "excitation":
        return excitation.bound(constants, _parts(case), case["tail_weight"]) * case["relevances"]
    return np.atleast_1d(
        polarisability.bound(constants, np.array(case["parts"]), case["rise_per_atom"])
    )


def start_error(case, calibration):
    """Return the start's own error, if the case's true error holds it."""
    if case.get("against") != "limit":
        return 0.0
    table = f"{case['family']}_excitation" if case["quantity"] == "excitation" else case["quantity"]
    return calibration["start"][table]["triple"]["light"]


def worst(case):
    return float(np.abs(case["errors"]).max())


def _factors(found):
    """Fit the likeliest errors by least absolute deviations, relative to the size of the parts.

    A polarisability's principal values may change their order, so their mean is fitted.
    """
    names = FACTORS[CORRELATED if found[0]["family"] == CORRELATED else found[0]["quantity"]]
    none, rows, values = dict.fromkeys(names, 0.0), [], []
    for case in found:
        rest = likeliest(case, none)
        columns = np.array([likeliest(case, none | {name: 1.0}) - rest for name in names]).T
        errors, sizes = case["errors"] - rest, np.abs(columns[:, :2]).sum(axis=1) + abs(rest)
        if case["quantity"] == "polarisability":
            columns, errors, sizes = (
                columns.mean(axis=0)[None],
                errors.mean()[None],
                sizes.max()[None],
            )
        sizes = np.maximum(sizes, worst(case))
        rows.append(columns / sizes[:, None])
        values.append(errors / sizes)
    solution = least_deviations(np.vstack(rows), np.concatenate(values))
    return dict(zip(names, map(rounded, solution), strict=True))


def _loss(case, bounds, calibration, coverage):
    return quantile_loss(worst(case), np.hypot(bounds, start_error(case, calibration)), coverage)


def _margins(found, factors, calibration):
    """Find the margins on a grid. That for the far tail comes last, from its own cases."""
    in_tail = [case for case in found if case["family"] == "dft" and case.get("tail_weight")]
    bare = factors | {"share": 0.0, "root": 0.0}
    shares = np.arange(0.0, 1.21, 0.02)
    roots = np.array(sorted({rounded(root) for root in np.geomspace(1e-5, 100, 140)}))
    loss = np.zeros((len(shares), len(roots)))
    for case in (case for case in found if not any(case is other for other in in_tail)):
        least = bound(case, bare)
        per_share, per_root = (bound(case, bare | {key: 1.0}) - least for key in ("share", "root"))
        grid = {"share": shares[:, None, None], "root": roots[:, None]}
        bounds = (least + margin(grid, per_share, per_root**2)).max(axis=2)
        is_cis = (case["quantity"], case["family"]) == ("excitation", "hartree_fock")
        coverage = COVERAGE_IN_ADC if case["family"] == CORRELATED else COVERAGE
        loss += _loss(case, bounds, calibration, COVERAGE_IN_CIS if is_cis else coverage)
    share, root = np.unravel_index(np.argmin(loss.round(9)), loss.shape)
    margins = {"share": rounded(shares[share]), "root": float(roots[root])}
    if in_tail:
        trials = factors | margins | {"tail": roots[:, None]}
        loss = sum(
            _loss(case, bound(case, trials).max(axis=1), calibration, COVERAGE_IN_TAIL)
            for case in in_tail
        )
        margins["tail"] = float(roots[np.argmin(np.round(loss, 9))])
    return margins


def _start_errors(found):
    """Take the root mean square for each kind of element. Trimming adds in quadrature."""
    groups = {}
    for case in found:
        by_kind = groups.setdefault(case["table"], {}).setdefault(case["start"], {})
        by_kind.setdefault(case["kind"], []).append(case["error"])

    def size(errors):
        return float(np.sqrt(np.mean(np.square(errors))))

    tables = {}
    for table, by_start in sorted(groups.items()):
        # Trimming was measured in Hartree–Fock alone.
        trims = groups[table.replace("dft", "hartree_fock")].get("trimming", {})
        trimming = size([error for own in trims.values() for error in own] or [0.0])
        added = {
            "trimmed": ("triple", trimming),
            "triple": ("triple", 0),
            "quadruple": ("quadruple", 0),
        }
        tables[table] = {
            start: {
                kind: rounded(np.hypot(size(own), more))
                for kind, own in sorted(by_start[source].items())
            }
            for start, (source, more) in added.items()
        }
    return tables


def _totals(found):
    """The true rise of a total energy over the guide's, in nine bases of ten."""
    ratios = {}
    for case in (case for case in found if "total_per_atom" in case):
        share = 1.0 if case["method"] == "HF" else exact_exchange(case["method"])[0]
        ratios.setdefault(kind_of_method(share), []).append(
            case["total_per_atom"] / case["parts"][3][0]
        )
    return {kind: rounded(np.quantile(own, 0.9)) for kind, own in sorted(ratios.items())}


@cache
def fitted(without=None):
    """Return the fitted tables of the calibration, from all molecules but one formula."""

    def others(found):
        return [case for case in found if case["molecule"] != without]

    tables = {"total_per_atom": _totals(others(cases("excitation")))}
    own_errors = {"start": _start_errors(others(starts()))}
    for quantity in ("excitation", "polarisability"):
        tables[quantity] = {}
        for family in (*METHODS, *[CORRELATED] * (quantity == "excitation")):
            found = [case for case in others(cases(quantity)) if case["family"] == family]
            factors = _factors(found)
            pruned = [case for case in found if case["kind"] != "standard"]
            tables[quantity][family] = factors | _margins(pruned, factors, own_errors)
    ratios = [worst(case) / case["likeliest"] for case in others(cases("intensity"))]
    tables["intensity"] = {"scale": rounded(np.quantile(ratios, COVERAGE))}
    return tables | own_errors


@contextmanager
def left_out(molecule):
    """Let cholbasis use the constants that are fitted without a molecule, named by its formula."""
    with patch.dict(CALIBRATION, fitted(molecule)):
        yield


def assessed(case):
    """Return the worst error that `assess` gives a set whose molecule is left out of the fit."""
    tables = fitted(case["molecule"])
    errors = likeliest(case, tables[case["quantity"]][case["family"]])
    return float(np.hypot(abs(errors).max(), start_error(case, tables)))


def is_right(case):
    within = RIGHT_WITHIN["meV" if case["quantity"] == "excitation" else "%"]
    return abs(assessed(case) - worst(case)) <= max(within, RIGHT_SHARE * worst(case))


def other_sets(quantity, family, kinds=("standard", "ours")):
    return [case for case in cases(quantity) if case["family"] == family and case["kind"] in kinds]


def _sections(name, table):
    if any(isinstance(value, dict) for value in table.values()):
        return "".join(_sections(f"{name}.{key}", value) for key, value in table.items())
    return f"\n[{name}]\n" + "".join(f"{key} = {value!r}\n" for key, value in table.items())


def text():
    how_often = {
        quantity: {
            family: {"right": sum(map(is_right, found)), "judged": len(found)}
            for family in METHODS
            for found in [other_sets(quantity, family)]
        }
        for quantity in ("excitation", "polarisability")
    }
    light = {start: own["light"] for start, own in fitted()["start"]["difference"].items()}
    diffuse = attachment.tables(light["quadruple"] / light["triple"])
    tables = fitted() | diffuse | {"assess": how_often}
    by_hand = "".join(
        f"# {meaning}\n{key} = {value!r}\n" for key, (value, meaning) in BY_HAND.items()
    )
    return _HEADER + "".join(map(_sections, tables, tables.values())) + f"\n[by_hand]\n{by_hand}"


def main():
    """Fit the constants to the records of `calibration-cases`, `calibration-anions` and `starts`.

    This takes seconds, and needs neither PySCF nor any geometry. How often `assess` is right is
    counted with each molecule left out of the fit in turn.
    """
    FILE.write_text(text())
