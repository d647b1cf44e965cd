"""Kernels for any GHZ-diagonal state."""
