"""Topologies from elsewhere: one reader a format, and the defaults that make a network of what they say."""
