"""From a network to Mininet, with real services and real traffic."""
