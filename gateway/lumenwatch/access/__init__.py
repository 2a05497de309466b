"""Who may use the gateway and its broker, and what they have changed."""
