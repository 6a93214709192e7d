# One object, in the frame and at the time of its TrackArray.

uint64 id                       # not used again, even after the fusion node restarts
geometry_msgs/Point position    # m; z is 0
geometry_msgs/Vector3 velocity  # m/s; z is 0
float64[16] covariance          # of [x, y, vx, vy], row-major
float64 existence               # the probability that it is real
float64 age                     # s since it got its id
bool hidden                     # no sensor can see its place, so it coasts
string[] sensors                # those that see it: the viewers whose vote is at least 0.5

# Every sensor that can see its place, whether or not it finds the object. All others have weight 0.
string[] viewers
float64[] weights               # each viewer's share of the fleet's confidence there; they add up to 1
float64[] votes                 # each viewer's own probability that the object exists
