"""From a placement to OpenFlow rules, as plain data."""
