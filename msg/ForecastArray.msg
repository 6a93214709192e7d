# The forecasts of all tracks of one TrackArray.

std_msgs/Header header  # the TrackArray's
float64[] ahead         # h: s after the stamp, ascending
Forecast[] forecasts
