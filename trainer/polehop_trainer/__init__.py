"""Evolution, rollouts, the planner and the baselines. Internal: use `polehop`."""
