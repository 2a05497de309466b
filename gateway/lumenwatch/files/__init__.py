"""Users' files, read as people really save them."""

from lumenwatch.files.toml import load_profile, load_toml, read_toml, validate

__all__ = ["load_profile", "load_toml", "read_toml", "validate"]
