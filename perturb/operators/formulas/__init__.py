"""Formulas for an operator that maps powers of some variables, times an envelope, to such powers.

Each order then reaches finitely many of them, and that is a matrix for the exact engine.
"""
