"""The local tracker and the fusion centre. They are handed data and the time, and read no clock."""
