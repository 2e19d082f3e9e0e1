"""Bayesian multi-fidelity Gaussian-process surrogates for responses that jump."""
