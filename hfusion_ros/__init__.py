"""One shared picture of moving things for a fleet. The public Python names are in `hfusion_ros.api`."""
