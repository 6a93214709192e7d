"""What runs beside each sensor: from its messages to its reports."""
