"""Talking MAVLink: frames, links, commands, telemetry and each autopilot's ways."""
