"""What the agent needs of a Raspberry Pi, from the standard library alone."""
