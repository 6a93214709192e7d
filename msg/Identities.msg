# Who the tracks of one TrackArray are. It is published with each that has new links, and with all once a tag is read.

std_msgs/Header header  # the TrackArray's
uint64[] ids            # n: the tracks that have a name
string[] names          # n: from their tags. This is the user's own text
Link[] links            # those made since the output before. Apply them all at once, since two may exchange ids
