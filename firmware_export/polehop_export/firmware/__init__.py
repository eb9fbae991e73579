"""The decision core in C99: the hand-written sources in `core/`, and what is generated for each mission."""
