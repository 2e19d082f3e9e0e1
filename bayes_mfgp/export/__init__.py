"""A fit as an ONNX file, translated from the JAX functions that `predict` runs."""
