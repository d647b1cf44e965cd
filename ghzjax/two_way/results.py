"""What a search for a schedule returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """The outcome of a search. Where a target is out of reach, the numbers are those of `closest`."""

    schedule: str | None  # "" is no rounds at all; None if none distils, or none reaches the target
    # GHZ states out per copy in, after hashing; NaN with noisy gates, since hashing needs perfect ones
    rate: float
    fidelity: float  # after the rounds
    copies: float  # spent for each state that leaves the rounds
    closest: str | None = None  # the schedule with the highest fidelity, where the target is out of reach
    ending: str = "hashing"  # or "parity" or "iceberg"
    parity_basis: str = "Z"  # in which parity hashing compares the copies; Bell pairs may use X or Y
    exhaustive: bool = True  # whether every schedule was either tried or ruled out by a bound
