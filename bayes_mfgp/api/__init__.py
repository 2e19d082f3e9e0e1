"""The objects that users hold: thin, and the only place that joins the rest."""
