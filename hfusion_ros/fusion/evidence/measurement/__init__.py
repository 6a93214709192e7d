"""What a sensor has measured, how its errors are distributed, and what that makes of a track."""
