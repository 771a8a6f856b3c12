"""The HMI and its JSON API."""
