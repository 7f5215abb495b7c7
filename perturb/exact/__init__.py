"""Formulas for any matrix: exact series, effective matrices, Dyson terms and exceptional conditions."""
