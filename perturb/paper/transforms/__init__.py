"""The Dyson terms M^(q), S^(q) and F^(q) with their sums done: Laplace transforms, and single sums in time.

`terms` is what users call. `writer` and `residues` make the formulas, `values` and `contour` the numbers.
"""
