"""Formulas as LaTeX, text, Mathematica and Python.

For people, a `formula` gets its `legend`, is rearranged by `tidy`, set in a `style` by `setter`, and laid out
on a `page`. `python` writes source, which `compile` runs and `module` exports together with `runtime/`.
"""
