"""Pure JAX maths: kernels, co-kriging and its sparse form. No sample sites, no files."""
