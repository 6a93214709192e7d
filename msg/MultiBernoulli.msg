# b possible objects. Each has a Gaussian mixture over the state [x, y, vx, vy], in m and m/s.

std_msgs/Header header    # the time of the scan or of the output, and the world frame
SensorView sensor         # its name is empty in a fused density
uint64 sequence           # counts the sender's messages from 0, so that losses show
float64 acceleration_std  # m/s^1.5: the process noise with which the sender predicts

uint64[] labels           # b, distinct and below 2^63: a label stays with its Bernoulli from message to message
float64[] existence       # b probabilities
uint32[] component_counts # b, each at least 1; they add up to n

# The components, Bernoulli by Bernoulli.
float64[] weights         # n: those of one Bernoulli add up to 1
float64[] means           # n x 4
float64[] covariances     # n x 4 x 4, row-major
