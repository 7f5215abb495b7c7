"""Expressions as LaTeX, text and Python."""
