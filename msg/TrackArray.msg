# All tracks at one time. It is published at a steady rate, also when it is empty.

std_msgs/Header header  # a whole multiple of 1 / rate, and the world frame
Track[] tracks
