"""Power series in Pe of decay rates and exit-time moments: coefficients, radius, resummation."""
