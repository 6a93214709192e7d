"""The tracks: their table, motion and life cycle, where they are born, and which of them are one object."""
