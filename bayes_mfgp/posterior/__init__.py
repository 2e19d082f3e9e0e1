"""Predictions, the ArviZ export, leave-one-out and the saved file."""
