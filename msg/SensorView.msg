# A sensor's pose and model at the time of one scan, on the ground plane.
# Ranges, bearings and the polygon are in the sensor's level frame: x ahead, y to the left, z up.

string name                        # its key in the fleet file
geometry_msgs/Pose pose            # of the level frame, in the frame of the header

# The field of view: a ring sector, cut to the polygon if there is one.
float64 range_min                  # m
float64 range_max                  # m
float64 bearing_min                # rad
float64 bearing_max                # rad, above bearing_min by at most 2 pi
float64[] polygon                  # m: x0, y0, x1, y1, ...

# Noise is in range and bearing, unless x_std and y_std are above 0.
float64 range_std                  # m
float64 bearing_std                # rad
float64 x_std                      # m
float64 y_std                      # m

float64[] detection_ranges         # m, ascending; the last step also holds beyond its range
float64[] detection_probabilities  # up to each of those ranges
float64 clutter_per_scan           # false detections, spread over the field of view

# How far the sensor could see on each bearing, as a lidar tells. Empty if it cannot tell.
float64 free_bearing_min           # rad, of the first entry
float64 free_bearing_increment     # rad, above 0
float32[] free_ranges              # m
