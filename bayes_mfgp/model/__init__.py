"""The NumPyro program, its priors and its structure."""
