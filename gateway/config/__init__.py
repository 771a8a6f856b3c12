"""The configuration file: read, checked as a whole, and turned into plans."""

from gateway.config.load import load_config, parse_config
from gateway.config.model import Config

__all__ = ["Config", "load_config", "parse_config"]
