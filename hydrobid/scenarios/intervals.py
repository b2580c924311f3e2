"""Confidence intervals for a mean."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats

CONFIDENCE = 0.95


def mean_and_margin(samples: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean, and half the width of its confidence interval by Student's t."""
    from scipy.stats import t

    mean, count = float(weights @ samples), len(samples)
    if count < 2:
        return mean, np.nan
    variance = weights**2 @ (samples - mean) ** 2 * count / (count - 1)
    return mean, float(t.ppf((1 + CONFIDENCE) / 2, count - 1) * np.sqrt(variance))
