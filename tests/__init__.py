"""Makes this a regular package, so that it wins over the one that tinyrpc, which Ryu needs, installs."""
