"""What arrives on `cmd`, and the settings that it has changed."""
