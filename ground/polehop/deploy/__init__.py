"""Puts a bundle on each companion computer over the user's own ssh."""
