"""Combinatorial tables. NumPy only, built on the CPU, and cached within a bounded size."""
