"""Sparkplug B 3.0 over MQTT. The gateway is an edge node, and each axis one of its devices."""
