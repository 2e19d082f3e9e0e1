"""Compiling, caches, precision, threads, batches, progress and safe writing: all that touches the process's state."""
