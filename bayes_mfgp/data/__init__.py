"""The rows of each level, their checks and their scales. Arrays only: no files, no JAX."""
