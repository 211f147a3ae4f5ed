"""From a bench and a board to the files that go on it."""
