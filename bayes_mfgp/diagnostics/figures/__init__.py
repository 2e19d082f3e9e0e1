"""The figures of the report, drawn with Matplotlib's object interface."""
