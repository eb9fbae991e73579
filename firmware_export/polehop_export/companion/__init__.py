"""The bundle's own code. It runs on the companion computer, so it keeps to Python 3.10 and the runtime."""
