"""What runs in the fusion node: from all reports to outputs."""
