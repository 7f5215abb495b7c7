"""From a typed operator to matrices, and to formulas."""
