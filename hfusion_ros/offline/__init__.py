"""Replay, simulation, metrics and the report. None of it needs ROS."""
