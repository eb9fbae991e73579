"""What the runtime relies on in the autopilot, and the comparison of that with the aircraft."""
