"""The two hosts of a service core: all in one process, or one process each on MQTT."""
