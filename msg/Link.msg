# The news that a track is of an object that had been lost, or that it is not after all.
# To join the pieces, relabel what was published under `former_id` from `since` until this message's stamp as `id`.

uint64 id                          # that the track has from now on
uint64 former_id                   # the same as `id`, if the track has had no other
builtin_interfaces/Time since      # its first detection after the gap
geometry_msgs/Point entry          # m, where that was; z is 0. NaN if the id comes from another fusion node

# These are 0 and NaN if it has proved to be a stranger, or if the id comes from another fusion node.
builtin_interfaces/Time last_seen  # the object's last detection before the gap
geometry_msgs/Point last_place

float64 probability                # that this is right; NaN if the id comes from another fusion node
string[] cues                      # path, attributes, looks and tag; a reader skips those that it does not know
float64[] log_ratios               # of each cue's likelihood, for the same object against a stranger. 0 says nothing
