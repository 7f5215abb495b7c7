"""Formulas and derivations in sympy. Every number in the package flows from here."""
