"""A parity oscillation: every qubit is measured along cos φ X + sin φ Y, for several φ.

The mean parity has the frequencies m, m - 2, ... in φ, and the coherence is its amplitude at m.
"""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from ..support.types import Floats
from . import paulis, spreadsheet, tallies, values
from .data import Data, Reading
from .evidence import Evidence, as_data
from .statistics import Number
from .synonyms import role, squeezed

Point = dict[str, object]  # by role; "degrees" says what the name of the angle says of its unit
_WELL_SEEN = 0.3  # the share of an amplitude that must survive the fit of the other frequencies


def points_in(value: object) -> list[Point] | None:
    """From a list of records, from lists side by side, or from a mapping of angles."""
    if isinstance(value, list | tuple) and value and all(isinstance(item, Mapping) for item in value):
        points = [_by_role(item) for item in value]
    elif isinstance(value, Mapping) and np.ndim((fields := _by_role(value)).get("angle", 0)) == 1:  # type: ignore[arg-type]
        points = _side_by_side(fields)
    elif isinstance(value, Mapping) and value and all(map(_is_angle, value)) and not tallies.is_tally(value):
        points = [
            {"angle": angle, "count" if tallies.is_tally(held) else "parity": held}
            for angle, held in value.items()
        ]
    else:
        return None
    is_scan = all("angle" in point and point.keys() & {"parity", "count"} for point in points)
    return points if points and is_scan else None


def read(z_counts: tuple[object, object], points: list[Point], reading: Reading) -> Data:
    """From the name and the counts of the all-Z basis, and the points of the scan."""
    if reading.q != 2:
        raise ValueError(f"a parity scan describes qubits, so q must be 2; got {reading.q}")
    (outcomes,) = paulis.counts([z_counts], reading.order).table.values()
    m = outcomes.bits.shape[1]
    parities = [_parity(point, m, reading.order) for point in points]
    values.check_errors_alike(parities, "parities")
    evidence = Evidence.of_histogram(outcomes)._replace(coherence=coherence(_radians(points), parities, m))
    if not evidence.statistical and (outcomes.shots > 0 or parities[0].error >= 0):
        warnings.warn("only a part of these data has shots or errors, so the result has none", stacklevel=2)
    return as_data(evidence, "The state itself needs counts in its stabiliser bases")._replace(
        order=reading.order
    )


def coherence(angles: Floats, parities: list[Number], m: int) -> Number:
    """By least squares. What the angles cannot see of the amplitude is left out, which only lowers it."""

    def waves(frequencies: object) -> Floats:
        turns = np.outer(angles, frequencies)  # type: ignore[call-overload]
        return np.hstack([np.cos(turns), np.sin(turns)])

    top = waves([m])
    lower = waves(np.arange(m - 2, -1, -2))
    apart = top - lower @ np.linalg.lstsq(lower, top, rcond=1e-6)[0]
    least = _WELL_SEEN * np.linalg.norm(top, 2)
    if np.linalg.norm(apart, 2) < least:
        warnings.warn(
            f"these {len(angles)} angles cannot tell the frequency {m} from lower ones, which are assumed "
            f"absent; {2 * m + 2} evenly spaced angles from 0 to 2π would need no assumption",
            stacklevel=2,
        )
        apart = top
    left, sizes, _ = np.linalg.svd(apart, full_matrices=False)
    fit = (left / np.maximum(sizes, least))[:, sizes >= least].T  # [part of the amplitude, angle]
    means, errors = np.array(parities).T
    parts = fit @ means
    amplitude = float(np.linalg.norm(parts))
    direction = parts / amplitude if amplitude else np.eye(len(parts))[0]
    return Number(amplitude, float(np.linalg.norm(direction @ fit * errors)))


def _by_role(record: Mapping) -> Point:
    point: Point = {}
    for key, value in record.items():
        name = {"phase": "angle", "value": "parity", "probability": "count"}.get(role(key), role(key))
        point[name] = value
        if name == "angle":
            point["degrees"] = True if "deg" in squeezed(key) else False if "rad" in squeezed(key) else None
    return point


def _side_by_side(fields: Point) -> list[Point]:
    size = len(fields["angle"])  # type: ignore[arg-type]
    names = [name for name in ("angle", "parity", "count", "error", "shots") if name in fields]
    lists = {name: value for name in names if isinstance(value := fields[name], list | tuple | np.ndarray)}
    if uneven := [name for name, value in lists.items() if len(value) != size]:
        raise ValueError(f"a scan has {size} angles, and {len(lists[uneven[0]])} entries for its {uneven[0]}")
    return [fields | {name: value[i] for name, value in lists.items()} for i in range(size)]


def _is_angle(key: object) -> bool:
    return isinstance(key, float) or (isinstance(key, str) and spreadsheet.is_number(key))


def _radians(points: list[Point]) -> Floats:
    angles = np.array([values.number("an angle", point["angle"]).value for point in points])
    if not np.isfinite(angles).all():
        raise ValueError("every angle must be a finite number")
    if points[0].get("degrees") is None and abs(angles).max() > 2 * math.pi + 0.1:
        raise ValueError(
            f"the angles reach {abs(angles).max():g}, which could be degrees or radians; "
            "name them angle_degrees or angle_radians"
        )
    return np.radians(angles) if points[0].get("degrees") else angles


def _parity(point: Point, m: int, order: str) -> Number:
    name = f"the angle {point['angle']}"
    if "count" in point:
        tally = {key: point[key] for key in ("count", "shots") if key in point}
        outcomes = tallies.histogram(name, tally, m, order, tallies.has_decimals(tally))
        if not outcomes.counts.any():
            raise ValueError(f"{name} has no counts")
        return outcomes.parity()
    stated = {key: point[key] for key in point.keys() - {"angle", "degrees", "parity"}}
    found = values.number(f"the parity at {name}", {"value": point["parity"]} | stated)
    if not abs(found.value) <= 1.1:
        raise ValueError(f"the parity at {name} must lie in [-1, 1]; got {found.value}")
    return found
