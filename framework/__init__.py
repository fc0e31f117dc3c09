"""The objects that every other folder builds on, and the machinery that runs them."""
