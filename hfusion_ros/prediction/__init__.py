"""What comes next: where the tracks will be."""
