"""Gates and errors in an experimenter's words."""

import numpy as np

_H, _S, _X = np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.diag([1, 1j]), np.array([[0, 1], [1, 0]])
_NAMED = {"I": np.eye(2), "X": _X, "Y": _S @ _X @ _S.conj(), "Z": _S @ _S, "H": _H, "S": _S, "Sdg": _S.conj()}


def describe_gate(gate: np.ndarray) -> str:
    """A name, or rotations Rz(θ) = exp(-iθZ/2) and Ry(θ) in the order that they are applied,
    up to a phase.
    """
    q = len(gate)
    for name, known in _NAMED.items() if q == 2 else [("I", np.eye(q))]:
        if abs(np.vdot(known, gate)) > q - 1e-9:
            return name
    if q > 2:
        return "[" + "; ".join(" ".join(f"{entry:.4f}" for entry in row) for row in gate + 0.0) + "]"
    top, bottom = gate[:, 0] / np.sqrt(np.linalg.det(gate))
    tilt, total, difference = 2 * np.arctan2(abs(bottom), abs(top)), -np.angle(top), np.angle(bottom)
    if min(abs(top), abs(bottom)) < 5e-5:  # the two turns about Z are then one
        total, difference = (total, -total) if abs(top) > abs(bottom) else (-difference, difference)
    turns = zip(
        ("Rz", "Ry", "Rz"),
        np.angle(np.exp(1j * np.array([total - difference, tilt, total + difference]))),
        strict=True,
    )
    return (
        ", then ".join(f"{axis}({np.degrees(angle):.3f}°)" for axis, angle in turns if abs(angle) > 1e-4)
        or "I"
    )


def describe_error(label: list[int], players: tuple[int, ...], q: int) -> str:
    """For the weight at (phase, flips). Flipping some players is the same as flipping the others back."""
    flips = np.array([0, *label[1:]])
    flips = (flips - np.bincount(flips).argmax()) % q
    names = [f"{players[i]}" + f" by {flips[i]}" * (q > 2) for i in np.flatnonzero(flips)]
    parts = [f"a flip of player{'s' * (len(names) > 1)} {' and '.join(names)}"] * bool(names)
    return " with ".join(parts + ["a phase error" + f" of {label[0]}" * (q > 2)] * bool(label[0]))
