"""The absorbing disk in Bessel modes, as arXiv:2306.12702 treats it.

`couplings` assembles the rates and the couplings c at cutoffs, from the formulas in `symbolic/formulas.py`.
`dyson/` has the terms M^(q), `transforms/` the same with their sums done, and `closed_forms/` the series of
the rates and moments.
"""
