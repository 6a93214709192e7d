"""From the cloud of a 3-D lidar or a depth camera to the things that move in it. `detector` calls the steps."""
