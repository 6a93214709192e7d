"""report.html: a player of the run, in one file."""
