"""The fleet file: its keys, and how it is read and checked."""
