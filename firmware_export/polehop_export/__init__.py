"""What goes onto the aircraft: C99, mission files and the onboard bundle. Internal: use `polehop`."""
