"""Place service chains within link and processor capacity, and steer real packets along them."""

__version__ = "1.0.0"
