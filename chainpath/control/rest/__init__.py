"""The REST API, on Falcon."""
