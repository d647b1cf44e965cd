"""Scans over whole grids: planning chunks, the store, and running them here or on a cluster."""
