"""The checks and the report for several outputs, and for curves."""
