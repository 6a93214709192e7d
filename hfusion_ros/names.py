"""Names that several layers share."""

FUSION_NAME = "hfusion_fusion"  # of the fusion node, unless it is given another
VERSION = "0.2.0"  # as in package.xml
