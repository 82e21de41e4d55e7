"""The score of a design: log EHVI plus the log-probability that it is feasible."""
