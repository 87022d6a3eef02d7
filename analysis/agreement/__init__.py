"""How well a counter agrees with listeners, and listeners with each other. Pure functions."""
