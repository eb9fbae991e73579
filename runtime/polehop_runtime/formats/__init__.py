"""What users store: sites, fleets, rules, missions and routes."""
