# The n tracks that one fusion node has from its own sensors, for the other fusion nodes. They take ids from it, and
# pass on tracks that they lack, but fuse none of it. The fields mean what those of a Track do.

std_msgs/Header header   # the time of its output, and the world frame
uint64 node              # as in its Heartbeat
string[] sensors         # those that it fuses now

uint64[] ids             # n, distinct and below 2^63
float64[] ages           # n, s since any node first gave that id
float64[] watched        # n, s for which this node has had it in view under that id, without a break
float32[] existence      # n
float64[] means          # n x 4: x, y, vx and vy, in m and m/s
float32[] covariances    # n x 4 x 4, row-major

uint16[] viewer_counts   # n, 0 for a hidden track; they add up to v
uint16[] viewers         # v indices into `sensors`, track by track
float32[] weights        # v
float32[] votes          # v

# These are empty in a fleet of points. Else what is unknown is NaN, or an empty class.
string[] classes         # n
float32[] probabilities  # n, of those classes
float32[] sizes          # n x 3, m: length, width and height
float32[] z              # n, m: of the box's centre
float32[] yaws           # n, rad: of its length
