"""What the agent needs of an ESP32, ESP32-C3 or ESP32-S3."""
