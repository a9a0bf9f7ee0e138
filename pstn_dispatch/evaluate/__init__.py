"""Monte Carlo simulation, plan generators and blame."""
