"""What the default rule makes of scores, classes, boxes and velocities. A fleet of points needs none of it."""
