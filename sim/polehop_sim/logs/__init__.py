"""Reading flight logs."""
