"""Links to the plant: each is optional, and none can delay a write to a PLC."""
