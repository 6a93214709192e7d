# What goes with one density, and has no field in its message. It is sent just before it, from the first scan
# that has any. If it is lost, the density is used without it, and the next makes up for its steps.

std_msgs/Header header         # the density's

# All steps that the robot's localiser has made in map -> odom since the filter started, as one motion of the world's
# ground plane. The filter has moved its density by each.
bool has_steps                 # false if there is no localiser
geometry_msgs/Transform steps

bool tracked                   # the sensor's detections are another tracker's output
float64[] strong_score         # its setting of that name: up to range 0, score 0, up to range 1, ... Empty if unset

# The attributes of this scan's detections, by the k Bernoullis that took them, in the frame of the header.
# An array is empty if it is unknown for all. Else what is unknown is NaN, an empty class, or no information.
uint64[] labels                # k
string[] classes               # k: the detector's own words
float64[] scores               # k, on the detector's own scale: more is better
float64[] sizes                # k x 3, m: length, width and height
float64[] z                    # k, m: of the box's centre
float64[] yaws                 # k, rad: of its length
float64[] velocities           # k x 2, m/s over the ground
float64[] velocity_information # k x 2 x 2, row-major: the inverse covariance, which for a Doppler speed has rank 1
