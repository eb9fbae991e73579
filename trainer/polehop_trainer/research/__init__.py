"""The published method and its baselines. They are released, and gain no features."""
