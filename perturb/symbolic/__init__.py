"""Formulas in sympy, each typed once. Every number in the package flows from here.

`formulas` has the paper's rates, couplings c and modes, and `robin` those of a reactive wall. `zernike` and
`legendre` have the polynomial bases. `paths`, `convolution` and `sums` are what a Dyson term is written in.
"""
