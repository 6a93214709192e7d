"""From the messages that detectors and sensors publish to scans."""
