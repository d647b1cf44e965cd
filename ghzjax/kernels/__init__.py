"""Pure JAX in float64: no input, no output and no checks."""
