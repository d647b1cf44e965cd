"""Rounds of checking and discarding before hashing, for qubits: rounds, schedules and circuits."""
