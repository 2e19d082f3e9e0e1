"""Posteriors of several outputs, and of curves, each built on one plain posterior for every number."""
