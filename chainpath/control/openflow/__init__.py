"""The Ryu adapter: OpenFlow on one side, plain data on the other."""
