# An intensity of objects (a PHD) over the state [x, y, vx, vy], in m and m/s, with n components.

std_msgs/Header header    # the time of the scan or of the output, and the world frame
SensorView sensor         # its name is empty in a fused density
uint64 sequence           # counts the sender's messages from 0, so that losses show
float64 acceleration_std  # m/s^1.5: the process noise with which the sender predicts

float64[] weights         # n: the expected number of objects in each component
float64[] means           # n x 4
float64[] covariances     # n x 4 x 4, row-major
