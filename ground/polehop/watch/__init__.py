"""The live view of a fleet. It listens and records, and gives no order."""
