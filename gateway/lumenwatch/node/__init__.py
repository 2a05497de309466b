"""The host's side of installing a node: its configuration, build, flash and check."""
