# What goes with one density, and has no field in its message. It is sent just before it, and only if there is any.
# Its fields hold totals, not changes, so the next one makes up for one that is lost.

std_msgs/Header header         # the density's

# All steps that the robot's localiser has made in map -> odom since the filter started, as one motion of the world's
# ground plane. The filter has moved its density by each.
geometry_msgs/Transform steps
