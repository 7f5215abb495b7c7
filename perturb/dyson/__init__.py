"""From symbolic expressions to stable numerical functions."""
