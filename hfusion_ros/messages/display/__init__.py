"""What rviz and Foxglove show."""
