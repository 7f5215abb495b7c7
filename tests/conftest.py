"""Fixtures that several folders share."""

import pytest

from perturb.support.isolation import working_digits


@pytest.fixture
def many_digits():
    """Enough for a test's own arithmetic on precise results."""
    with working_digits(130):
        yield
