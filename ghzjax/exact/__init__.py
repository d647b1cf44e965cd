"""Proofs, on python-flint. Nothing here imports JAX or shares arithmetic with the kernels."""
