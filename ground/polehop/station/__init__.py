"""The ground station's side of the radio."""
