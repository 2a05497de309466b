"""The gateway's connections to an MQTT broker, and the broker that it brings along."""
