"""Detections that are images of something else: in a mirror, as a radar's echo, or at a wrong depth."""
