"""False detections: those that come and go, and those that stay in one place."""
