"""The chance that somebody is in each cell of the ground soon, whether they are tracked or not."""
