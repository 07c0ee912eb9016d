"""When a station's heartbeat could have shown it missing."""
