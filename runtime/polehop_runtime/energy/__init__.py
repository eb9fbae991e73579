"""What the battery holds, what the day costs, and whether a pad charges."""
