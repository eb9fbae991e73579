"""Fixed routes: mission files for an autopilot with no companion computer, and maps for GIS."""
