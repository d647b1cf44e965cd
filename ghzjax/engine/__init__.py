"""The only place that chooses a method, knows a limit, pads a table or launches a kernel."""
