"""Where networks and requests come from: generators, file readers and writers."""
