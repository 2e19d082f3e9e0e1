"""The questions that a fit answers: which runs, which input, what matters, and how likely."""
