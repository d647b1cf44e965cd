"""Kernels for Werner states. Each method is one `log_loss`, and `launch` runs it."""
