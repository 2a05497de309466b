"""Reports in flash: the counters' checkpoint and the offline buffer."""
