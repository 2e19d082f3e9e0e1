"""The questions that a fit answers: which input, which run next, what matters."""
