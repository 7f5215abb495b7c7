"""Random trajectories: the witness that shares no formula with the solvers."""
