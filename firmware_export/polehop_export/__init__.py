"""Ways onto an aircraft: the onboard bundle, a C99 decision core, and mission files."""
