"""What the gateway changes under seal: the code, the network settings and the time."""
