"""Fit the constants for a diffuse electron to the records of `calibration-anions`."""

from functools import cache

import numpy as np

from benchmarks.tables import records
from cholbasis.estimation.quantities import attachment

from .regression import quantile_loss, rounded

COVERAGE = 0.9
_MEAN_FIELD = ("hartree_fock", "dft")


@cache
def _references():
    rows = records("anions-references", "system", "method", "basis")
    return {(row["system"], row["method"], row["basis"]): row["binding_mev"] for row in rows}


@cache
def _rows():
    return records("calibration-anions", "system", "method", "basis")


def _error(row):
    """Return how far the electron's level lies above that in the saturated set."""
    return _references()[row["system"], row["method"], "saturated"] - row["binding_mev"]


def cases():
    distinct = {
        (row["system"], row["method"], row["binding_mev"]): row | {"error": _error(row)}
        for row in _rows()
        if "parts" in row
    }
    return list(distinct.values())


def start_shares(quadruple_over_triple):
    """Return each start's error over the root of the binding energy, as a root mean square."""
    known = _references()

    def size(others):
        own = [known[system, method, "saturated"] for system, method in others]
        return float(np.sqrt(np.mean((np.array(list(others.values())) - own) ** 2 / own)))

    triple = size({key[:2]: value for key, value in known.items() if key[2] == "quadruple zeta"})
    trimmed = {(r["system"], r["method"]): r["binding_mev"] for r in _rows() if "parts" not in r}
    shares = {
        "trimmed": np.hypot(triple, size(trimmed)),
        "triple": triple,
        "quadruple": triple * quadruple_over_triple,
    }
    return {name: rounded(share) for name, share in shares.items()}


def bound(case, constants):
    return attachment.bound(constants, attachment.AttachmentParts(*np.array(case["parts"]))).max(
        axis=-1
    )


def _constants(found):
    """P has no factor, as it is exact to second order. The others are found on grids.

    They stay within a factor of two of the theory's: 1 for R and for the mean field's polarisation,
    and 2 for the pairs of opposite spin.
    """
    parts = np.array([np.array(case["parts"])[:3, 0] for case in found])
    errors = np.array([case["error"] for case in found])
    sizes = np.maximum(abs(parts).sum(axis=1), abs(errors))
    steps, pairs = np.arange(0.5, 2.01, 0.1), 1 + (found[0]["family"] == "correlated")
    trials = np.array([(1.0, s, pairs * c) for s in steps for c in steps])
    deviations = (abs(trials @ parts.T - errors) / sizes).sum(axis=1)
    values = map(rounded, trials[np.argmin(deviations.round(9))])
    constants = dict(zip(attachment.FACTORS, values, strict=True))
    shares, roots = (
        np.arange(0.1, 0.61, 0.05),
        np.array([rounded(r) for r in np.geomspace(1e-3, 3, 60)]),
    )
    grid = constants | {"share": shares[:, None, None], "root": roots[:, None]}
    loss = sum(quantile_loss(abs(case["error"]), bound(case, grid), COVERAGE) for case in found)
    share, root = np.unravel_index(np.argmin(loss.round(9)), loss.shape)
    return constants | {"share": rounded(shares[share]), "root": float(roots[root])}


def tables(quadruple_over_triple):
    """Return the sections of the calibration."""
    families = {
        family: _constants([case for case in cases() if case["family"] == family])
        for family in ("correlated", *_MEAN_FIELD)
    }
    return {"attachment": families, "binding": {"start": start_shares(quadruple_over_triple)}}
