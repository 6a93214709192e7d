"""What comes next: where the tracks will be, and where anybody may be."""
