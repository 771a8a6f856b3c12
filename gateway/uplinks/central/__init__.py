"""The central audit in PostgreSQL. Each gateway's own log stays the source of truth."""
