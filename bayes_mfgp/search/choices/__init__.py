"""One file for each kind of choice: a function from the fit so far to the structures that are worth a try."""
