"""Controllers. Each folder here is one protocol, found by its `settings.PROTOCOL`."""
