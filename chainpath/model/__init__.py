"""The problem: networks, requests, placements, and the ledger of free capacity."""
