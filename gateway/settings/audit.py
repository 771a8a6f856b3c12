"""The [audit] table."""

from gateway.settings.fields import PositiveDuration
from gateway.settings.section import Section


class AuditSettings(Section):
    summary_interval: PositiveDuration = 900.0
