"""Commands that drive live nodes: up, play and the demo."""
