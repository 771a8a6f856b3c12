"""The audit trail. docs/audit-format.md describes what is stored."""
