"""Thin rclpy nodes around the pipeline."""
