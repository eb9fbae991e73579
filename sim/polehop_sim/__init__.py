"""The simulated vehicle and radio, the replay harness and the audit. Internal: use `polehop`."""
