"""What the agent needs of an ESP32 or ESP32-C3."""
