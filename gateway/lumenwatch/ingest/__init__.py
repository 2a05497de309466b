"""From MQTT messages to stored reports and findings."""
