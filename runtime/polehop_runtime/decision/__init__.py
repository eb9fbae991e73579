"""From a mission to the model's tables, and from those to one UAV's next move."""
