"""From the boxes in an image to places on the ground."""
