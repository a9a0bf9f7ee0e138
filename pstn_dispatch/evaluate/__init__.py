"""Monte Carlo simulation, plan generators, fitting and reports."""
