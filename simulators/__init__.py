"""A simulated plant and the controllers in front of it, for the demo, for tests and for HMI work."""
