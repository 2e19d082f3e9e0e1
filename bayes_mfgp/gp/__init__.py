"""Pure JAX maths: kernels, co-kriging and its sparse form. A new kernel goes in kernels.py."""
