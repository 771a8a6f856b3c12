"""The gateway's own read-only servers, for HMIs and historians."""
