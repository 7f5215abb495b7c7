"""The absorbing disk in Bessel modes, as arXiv:2306.12702 treats it.

- The coupling c and the passive rates: `couplings` has their matrices in numbers, and `modes` their exact
  values. The formulas themselves are typed once, in `symbolic/formulas.py`.
- The terms M^(q), S^(q) and F^(q) of the Dyson series: `dyson/`. In `transforms/` their sums are done.
- The series of the rates and of the exit-time moments, with no sum left: `closed_forms/`.
- `problem` poses the disk at the paper's cutoffs to the solvers, and `resonance` finds where two rates meet.
"""
