"""What `perturb.check` decides of the corpus of identities and of its mutants, beside sympy.

    python benchmarks/check_corpus.py [check] [sympy] [mutants]

sympy runs in the worker of `check`, which can stop it. The exit code is 1 if `check` gives a wrong verdict.
"""

import argparse
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import sympy as sp

from perturb import check
from perturb.checking.worker import last_answer, within

sys.path += [str(Path(__file__).parent), str(Path(__file__).parents[1])]
from tests.checking.corpus import CORPUS, GROUPS  # noqa: E402
from tests.checking.mutants import disguise, is_wrong, series_slips, slips  # noqa: E402

STATUSES = ("proved", "agrees", "undecided", "refuted")


def by_sympy(method: str, lhs: sp.Basic, rhs: sp.Basic, seconds: float) -> Iterator[tuple[str]]:
    """In the worker, where a plain string would count as a failure."""
    outcome = "out of time"
    with within(seconds):
        if method == "equals":
            outcome = {True: "true", False: "false"}.get(lhs.equals(rhs), "no answer")
        else:
            gap = sp.simplify(lhs - rhs)
            outcome = "true" if gap == 0 or (gap.is_Matrix and gap.is_zero_matrix) else "no answer"
    yield (outcome,)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(columns: tuple[str, ...], outcome: Callable[[str], str]) -> Counter[str]:
    """A row for each group of the corpus, and the shares of all."""
    row("identities", "count", *columns)
    total = Counter()
    for title, group in GROUPS.items():
        counts = Counter(map(outcome, group))
        row(title, len(group), *(counts[x] for x in columns))
        total += counts
    row("all", len(CORPUS), *(f"{total[x]} ({total[x] / len(CORPUS):.0%})" for x in columns))
    return total


def true_identities() -> int:
    """Prints the shares, and returns the number that were refuted."""
    seconds = []

    def outcome(name: str) -> str:
        (lhs, rhs, where), began = CORPUS[name], time.perf_counter()
        verdict = check(lhs, rhs, where=where)
        seconds.append(time.perf_counter() - began)
        if not verdict:
            print(f"{name}: {verdict}", file=sys.stderr)
        return verdict.status

    refuted = table(STATUSES, outcome)["refuted"]
    print(f"Median {statistics.median(seconds):.2f} s; {sum(x > 3 for x in seconds)} took over 3 s.")
    return refuted


def baseline(method: str, seconds: float) -> None:
    """sympy cannot be told of `where`, so it may rightly deny the few identities that need one."""
    import check_corpus  # under this name the worker finds the function

    def outcome(name: str) -> str:
        job = partial(check_corpus.by_sympy, method, *CORPUS[name][:2], seconds)
        return last_answer(job, lambda _: ("no answer",))[0]

    print(f"sympy's {method}, with {seconds:g} s for each:")
    table(("true", "false", "no answer", "out of time"), outcome)


def mutants(count: int, seed: int) -> int:
    """Prints the shares, and returns the number of wrong verdicts."""
    counts, wrong = Counter(), 0
    for name in CORPUS:
        for mutant in [*slips(name, count, seed), *series_slips(name), disguise(name, seed)]:
            lhs, rhs, where = mutant.question
            verdict = check(lhs, rhs, where=where)
            is_true = mutant.is_true
            if is_wrong(mutant, verdict):
                wrong += 1
                print(f"WRONG, {name}: {mutant.question}: {verdict}", file=sys.stderr)
            elif is_true and verdict.status == "refuted":  # mpmath has confirmed the counterexample
                is_true = False
            elif is_true is None and verdict:
                print(f"unjudged, {name}: {mutant.question}: {verdict.status}", file=sys.stderr)
            counts[is_true, verdict.status] += 1
    row("mutants", "count", *STATUSES)
    for is_true, title in ((False, "false"), (True, "true"), (None, "not judged")):
        row(title, sum(counts[is_true, x] for x in STATUSES), *(counts[is_true, x] for x in STATUSES))
    return wrong


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["check", "sympy", "mutants"])
    parser.add_argument("--slips", type=int, default=2, help="mutants of each identity with one part changed")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=3, help="sympy's time limit, at most 8")
    options = parser.parse_args()
    errors = true_identities() if "check" in options.parts else 0
    for method in ("simplify", "equals") if "sympy" in options.parts else ():
        baseline(method, options.seconds)
    errors += mutants(options.slips, options.seed) if "mutants" in options.parts else 0
    sys.exit(bool(errors))
