"""What the agent needs of MicroPython's unix port, which has a clock but no buses."""
