"""The chainpath command. Heavy imports stay inside the commands, so that the REST clients start quickly."""
