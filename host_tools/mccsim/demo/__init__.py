"""The live page of `mccsim demo`, and the plant and master that come with it."""
