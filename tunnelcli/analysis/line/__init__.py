"""A tunnel judged stretch by stretch, and the plan of its repairs."""
