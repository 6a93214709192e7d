"""The built-in detector for LaserScans. `detector.py` calls the steps, and docs/lidars.md explains them."""
