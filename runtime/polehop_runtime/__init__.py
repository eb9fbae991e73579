"""What runs on each UAV: formats, the guard, the rule and the flight logic. Internal: use `polehop`."""
