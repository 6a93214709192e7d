"""Names that several layers share."""

FUSION_NAME = "hfusion_fusion"  # of the fusion node, unless it is given another
VERSION = "0.1.0"  # as in package.xml
