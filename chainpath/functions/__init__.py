"""Service functions: a packet in, packets out."""
