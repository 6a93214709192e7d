"""Self-calibration: the errors of the sensors' poses and clocks, from the objects that several of them see."""
