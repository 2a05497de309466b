"""What the gateway tells other systems: InfluxDB and Home Assistant."""
