"""`hfusion calibrate`: the poses of fixed sensors, from people who walk about."""
