"""Formulas as LaTeX, text, Mathematica and Python."""
