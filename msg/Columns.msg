# Named arrays that go with one density, for whatever neither its own message nor a Supplement has a field for.
# It is sent just before that density, from the first scan that has any. If it is lost, the density is used without it.

std_msgs/Header header  # the density's
uint64[] labels         # the Bernoullis that the rows of the columns `by_label` belong to
Column[] columns
