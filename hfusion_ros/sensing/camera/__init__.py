"""A camera: its lens, and the measurement model of the boxes that detectors draw in its images."""
