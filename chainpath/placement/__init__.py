"""The algorithms, a file each, over one compiled search kernel."""
