"""What a run leaves for its user: tracks.csv, a verdict, and report.html."""
