"""`heat-tunnel`: the safety of each point of a lining under heat and pipe thrust."""
