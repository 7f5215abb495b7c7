"""Inputs, errors, limits, precision, tables, progress and files."""
