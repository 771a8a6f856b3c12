"""A top-level table that sets up one part of the service."""

from collections.abc import Iterable

from gateway.settings.fields import Table


class Section(Table):
    def cautions(self) -> Iterable[tuple[str, str]]:
        """What is allowed but worth knowing, by key."""
        return ()
