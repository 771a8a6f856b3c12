"""Alarms: what operators see, acknowledge and shelve. Nothing here can change a warning bit."""
