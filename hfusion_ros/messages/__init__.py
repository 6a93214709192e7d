"""Adapters that read rclpy's and rosbags' messages alike, and write nested dicts of fields."""
