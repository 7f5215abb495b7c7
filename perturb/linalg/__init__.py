"""Matrix pencils and linear solves, in float64 and in ball arithmetic."""
