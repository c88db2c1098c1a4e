"""The two kinds of fit that the calibration uses."""

import numpy as np
from scipy.optimize import nnls


def rounded(value):
    return float(f"{value:.2g}")


def least_deviations(matrix, values):
    """Return the x ≥ 0 for which Σ|values − matrix·x| is least, by reweighted least squares."""
    weights = 1.0
    for _ in range(30):
        solution = nnls((matrix.T * weights).T, values * weights)[0]
        weights = np.maximum(abs(values - matrix @ solution), 0.02) ** -0.5
    return solution


def quantile_loss(error, bounds, coverage):
    """Return the loss of quantile regression, for log(true error / bound)."""
    excess = np.log(max(error, 1e-3) / bounds)
    return np.maximum(coverage * excess, (coverage - 1) * excess)
