"""The other UAVs: what they say, whether to believe it, and how to share the towers and the air."""
