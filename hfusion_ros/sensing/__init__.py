"""What a sensor can see, and how well."""
