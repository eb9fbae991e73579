"""The flight logic: one script for each phase of `states`, and the watch that can cut a script short."""
