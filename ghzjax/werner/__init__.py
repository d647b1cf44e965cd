"""The public functions of a Werner fidelity F."""
