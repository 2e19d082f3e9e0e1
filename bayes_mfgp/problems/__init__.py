"""Data for the demos and examples: the paper's three experiments, and a shock tube."""
