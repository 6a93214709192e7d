"""report.html: a player in one file."""
