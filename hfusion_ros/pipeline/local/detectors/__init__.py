"""One detector for each kind of sensor data. Each hands settings and transforms to its folder of `detection`."""
