"""From readings to an assessment. Pure: the clock is passed in, and nothing here does I/O."""
