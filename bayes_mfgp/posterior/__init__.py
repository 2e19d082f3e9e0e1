"""Predictions, cross-validation and the ArviZ export."""
