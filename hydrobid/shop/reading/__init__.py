"""SHOP's YAML, ASCII and command files, as objects whose attributes can be asked for."""
