"""Confidence intervals for a mean."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats

# The 97.5 % quantiles of the normal distribution, and of Student's t with 1 to 4 degrees.
NORMAL, FEW_DEGREES = 1.959963985, (12.706204736, 4.302652730, 3.182446305, 2.776445105)


def mean_and_margin(samples: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean, and half the width of its 95 % confidence interval by Student's t."""
    mean, count = float(weights @ samples), len(samples)
    if count < 2:
        return mean, np.nan
    variance = weights**2 @ (samples - mean) ** 2 * count / (count - 1)
    return mean, float(_t_quantile(count - 1) * np.sqrt(variance))


def _t_quantile(degrees: int) -> float:
    """By Fisher's expansion, to four digits. Importing SciPy takes longer than an evaluation."""
    if degrees <= len(FEW_DEGREES):
        return FEW_DEGREES[degrees - 1]
    terms = (
        np.polyval([1, 1], NORMAL**2) / 4,
        np.polyval([5, 16, 3], NORMAL**2) / 96,
        np.polyval([3, 19, 17, -15], NORMAL**2) / 384,
        np.polyval([79, 776, 1482, -1920, -945], NORMAL**2) / 92160,
    )
    return float(NORMAL * (1 + sum(term / degrees**k for k, term in enumerate(terms, 1))))
