"""Studies of the counter against listeners, and the retrained models that they judge."""
