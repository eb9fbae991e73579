"""Docks: what a UAV and a dock say to each other, either side of that, and the `polehop-dock` program."""
