"""The only place that chooses a method, knows a limit, pads a table or launches a kernel.

`evaluation.evaluate` is the one way in. docs/code-map.md follows a state through it.
"""
