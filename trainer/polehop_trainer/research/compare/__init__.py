"""Running methods side by side on sites, by the published protocol."""
