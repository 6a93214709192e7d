"""What builds and maintains the project. None of it is installed."""
