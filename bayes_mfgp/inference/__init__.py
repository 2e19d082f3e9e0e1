"""MAP, the Laplace evidence and NUTS."""
