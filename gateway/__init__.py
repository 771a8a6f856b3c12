"""Brakewatch: an advisory monitor of e-stop distance and holding margin. It has no safety rating."""

__version__ = "0.1.0"

ADVISORY = "Brakewatch is an advisory monitor with no safety rating. It commands no motion or brake."
