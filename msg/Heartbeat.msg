# From each fusion node to the others, several times a second of real time.
# Of the nodes that share an output, one publishes it: whichever hears none of a higher rank.
# The highest rank is that of a node that publishes, then of the earliest `since`, then of the least `node`.

uint64 node                        # drawn at random when it starts, below 2^63
string name                        # its ROS name
string output                      # its topic of tracks, in full

bool publishing                    # or else it stands by
builtin_interfaces/Time since      # when it began to do that, by its own wall clock
builtin_interfaces/Time published  # the stamp of the last output that it has published; 0 if none
float64 lease                      # s of real time without a heartbeat, after which it is to be taken for dead
