"""A seeded part of the corpus and of its mutants. `benchmarks/check_corpus.py` runs all of them."""

import random

import pytest
import sympy as sp

from tests.checking.corpus import CORPUS, GROUPS, P, n, x
from tests.checking.judging import judged
from tests.checking.mutants import differ, disguise, is_wrong, series_slips, slips

NAMES = random.Random(0).sample(sorted(CORPUS), 30)
QUICK = 8


def test_the_corpus_has_no_entry_twice():
    assert len(set(CORPUS.values())) == sum(map(len, GROUPS.values())) >= 200


def test_mpmath_tells_a_slip_from_a_rearrangement():
    points = [{n: sp.Integer(3), x: sp.Rational(2, 7)}]
    assert differ(P(n, x), (5 * x**3 - 3 * x) / 2, points) is False
    assert differ(P(n, x), P(n, x) * (1 + sp.Rational(1, 10**11)), points) is True


@pytest.mark.parametrize(
    "name", [*NAMES[:QUICK], *(pytest.param(x, marks=pytest.mark.slow) for x in NAMES[QUICK:])]
)
def test_an_identity_is_accepted_and_no_mutant_is_misjudged(name):
    assert judged(*disguise(name, seed=0).question)
    for mutant in [*slips(name, 2, seed=0), *series_slips(name)]:
        assert not is_wrong(mutant, judged(*mutant.question)), mutant.question
