"""Follow bodies from cloud to cloud, just far enough to tell which of them move, and how large each is."""
