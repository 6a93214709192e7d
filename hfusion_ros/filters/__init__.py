"""Local filters: one sensor's detections in, a density out."""
