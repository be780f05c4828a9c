"""Times, the sun, weather, and the light on an unshaded plane."""
