"""Recorded logs, run through the same monitor as live data."""
