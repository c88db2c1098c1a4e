"""Fit the constants for a diffuse electron to the records of `calibration-anions`."""

from functools import cache

import numpy as np

from benchmarks.tables import records
from cholbasis.estimation.quantities import attachment

from .regression import least_deviations, quantile_loss, rounded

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
    return attachment.bound(constants, attachment.Parts(*np.array(case["parts"]))).max(axis=-1)


def _constants(found):
    """P has no factor, as it is exact to second order. The margins are found on a grid."""
    parts = np.array([np.array(case["parts"])[:3, 0] for case in found])
    errors = np.array([case["error"] for case in found])
    sizes = np.maximum(abs(parts).sum(axis=1), abs(errors))
    factors = least_deviations(parts[:, 1:] / sizes[:, None], (errors - parts[:, 0]) / sizes)
    # Neither part is known to vanish, so each keeps at least half of its weight.
    values = [1.0, *(rounded(max(factor, 0.5)) for factor in factors)]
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
