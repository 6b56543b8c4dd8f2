"""The controller: connection life cycle, store, Ryu adapter, REST and dashboard."""
