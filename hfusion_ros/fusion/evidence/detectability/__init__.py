"""The probability that a sensor detects an object, by its place."""
