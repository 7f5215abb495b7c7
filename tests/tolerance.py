"""Comparisons of floats that do not loosen for small numbers."""

import pytest


def approx(expected, rel=None, abs=None):
    """`pytest.approx` without its default absolute tolerance of 1e-12, by which all smaller numbers agree."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return pytest.approx(expected, rel=rel, abs=abs)  # noqa: TID251
