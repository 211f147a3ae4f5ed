"""A PROFINET IO controller, for tests: it keeps its cycle only while something waits on it."""
