"""Warnings of values that no probability or density can take, which a truncation may still give."""

import warnings

import numpy as np

from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside
from perturb.support.types import RealArray

RIPPLE = 1e-3  # the share of its peak by which a truncated density may dip below zero unannounced
_NEGLIGIBLE = 1e-9  # the default tolerance


def warn_unless_probability(values: RealArray, error: RealArray) -> bool:
    """Warn if a survival probability lies outside [0, 1] by more than its error, and tell whether it does."""
    excess = np.maximum(-values, values - 1)
    if not (wrong := excess > error + _NEGLIGIBLE).any():
        return False
    worst = values[wrong][excess[wrong].argmax()]
    _warn(f"the survival probability reaches {worst:.6g}, outside [0, 1] by {excess[wrong].max():.2g}")
    return True


def warn_if_negative(values: RealArray, error: RealArray, what: str) -> None:
    """Warn if a density dips below zero by more than its error and a ripple. Each last axis has its peak."""
    peak = values.max(axis=-1, keepdims=True, initial=0, where=np.isfinite(values))
    if count := np.count_nonzero(values < -error - (RIPPLE * peak + _NEGLIGIBLE)):
        _warn(f"{what} is negative at {count} of {values.size} points")


def _warn(finding: str) -> None:
    advice = "the cutoffs or the order are too low for this, and `error` does not count the truncation"
    warnings.warn(f"{finding}: {advice}", AccuracyWarning, stacklevel=outside())
