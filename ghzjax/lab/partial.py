"""Data that leave the state open: their Clifford gates, their bound, and what to measure next."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from ..readers import stabilisers
from ..readers.data import Data, Reading
from ..readers.evidence import Evidence
from ..readers.paulis import LETTERS, Paulis
from ..readers.statistics import Redraw
from ..results import SIGMAS
from ..support.kraus import PAULIS
from . import frames
from .errors import CONFIDENCE
from .results import DISTILS, NONE_FOUND, UNCLEAR, Assessment, Curve

_FLIP_BASES = 2  # that are tried beside all-Z, in the part of all-Z
_DRAW_WORK = 1e10  # multiplications, for all the draws
_NO_PHASE = 0.5  # a phase bias below this suggests a phase that is not calibrated


def in_best_frame(data: Data) -> tuple[Data, np.ndarray | None]:
    """The data as they would be after local Clifford gates, and those gates; or as they are, and None.

    One measured basis takes the part of all-Z, and one that differs from it on every player that of all-X.
    """
    measured = data.paulis
    if measured is None:
        return data, None
    given = _bound(measured)
    if not data.lower_bound and (given > 0 or measured.m == 2):
        return data, None
    candidates = [frames.identity(2, measured.m), *_cliffords(measured)]
    candidates = [_with_paulis(measured, gates) for gates in candidates]
    bounds = np.array([_bound(measured.turned(gates)) for gates in candidates])
    best = int(np.argmax(bounds >= bounds.max() - 1e-9))
    if bounds[best] <= (-math.inf if data.lower_bound else 0):
        return data, None
    turned = stabilisers.read(measured.turned(candidates[best]), Reading(2, data.order or "big"))
    return turned, candidates[best]


def assessment(data: Data, gates: np.ndarray | None, seed: int) -> Assessment:
    """For data that leave even the flips open, or have too many players for an array of weights."""
    evidence = data.evidence
    if evidence is None or not evidence.has_bound:
        raise ValueError(f"these data fix no rate. {data.missing}")
    rate, error, low = scatter(evidence, Evidence.rate, seed)
    fidelity, fidelity_error, _ = scatter(evidence, Evidence.least_fidelity, seed)
    if low > 0 or (math.isnan(low) and rate > 1e-12):
        verdict = DISTILS
    else:
        verdict = UNCLEAR if rate > -SIGMAS * error else NONE_FOUND
    is_named = verdict != NONE_FOUND
    m = evidence.m or 0
    return Assessment(
        state=None,
        fidelity=fidelity,
        fidelity_error=fidelity_error,
        gates=frames.identity(2, m) if gates is None else gates,
        players=tuple(range(m)),
        protocol="joint" if is_named else None,
        n=int(is_named),
        phase_n=1,
        rate=rate if is_named else 0.0,
        rate_error=error * is_named,
        rate_low=low if is_named or math.isnan(low) else 0.0,
        verdict=verdict,
        two_way=None,
        ceiling=1.0,
        lower_bound=True,
        ppt=False,
        fix_first=None,
        rate_if_fixed=rate if is_named else 0.0,
        order=data.order,
        curve=Curve(n=np.array([1]), rate=np.array([rate]), error=np.array([error])),
        advice=advice(data, verdict, gates),
    )


def advice(data: Data, verdict: str, gates: np.ndarray | None) -> str | None:
    """The further basis that should help most, in the laboratory's own frame and order."""
    if data.matrix is not None or (verdict == DISTILS and not data.lower_bound):
        return None
    evidence = data.evidence if data.paulis is None else stabilisers.evidence_in(data.paulis)
    if evidence is None:
        return (
            "full tomography, since a local rotation may hide a better state"
            if verdict == NONE_FOUND
            else None
        )
    m = evidence.m or 0

    def basis(letters: str) -> str:
        if gates is not None:
            undone = np.einsum(
                "pji,pjk,pkl,bli->pb", gates.conj(), PAULIS[[*map(LETTERS.index, letters)]], gates, PAULIS
            )
            letters = "".join(LETTERS[place] for place in abs(undone).argmax(axis=1))
        return letters[::-1] if data.order == "little" else letters

    if evidence.flips is None and data.weights is None:
        return f"counts in the basis {basis('Z' * m) or 'all-Z'}, which show how the flips are related"
    rates = np.nan_to_num(evidence.error_rates())
    has_clean_flips = evidence.loss() < 0.7
    one_y = "X" * (m - 1) + "Y"
    is_tried = data.paulis is not None and data.paulis.has([one_y])[0]
    if evidence.phase and abs(evidence.phase.value) < _NO_PHASE and has_clean_flips and not is_tried:
        return f"the basis {basis(one_y)}, since the phase may not be calibrated"
    if not data.lower_bound:
        return (
            "more shots"
            if verdict == UNCLEAR
            else "full tomography, since a local rotation may hide a better state"
        )
    # Y on the two players who disagree most often tells the phase of their flips from that of the rest.
    for place in np.argsort(-np.triu(rates + 1, 1), axis=None, kind="stable")[: m * (m - 1) // 2]:
        letters = "".join("Y" if player in divmod(place, m) else "X" for player in range(m))
        if data.paulis is None or not data.paulis.has([letters])[0]:
            return f"the basis {basis(letters)}, which shows the phase of the commonest flips"
    return "the other bases that ghzjax bases lists"


def scatter(evidence: Evidence, bound: Callable[[Evidence], float], seed: int) -> tuple[float, float, float]:
    """A bound, its standard error, and what it exceeds with 97.5% confidence; or NaN for those two."""
    value = bound(evidence)
    if not evidence.statistical:
        return value, math.nan, math.nan
    rows = 0 if evidence.flips is None else len(evidence.flips.counts)
    work = (rows + 2000) * max(evidence.m or 0, 50) ** 2
    redraw = Redraw(np.random.default_rng(seed), 1)
    drawn = np.array(
        [bound(evidence.redrawn(redraw)) for _ in range(int(np.clip(_DRAW_WORK // work, 48, 400)))]
    )
    # The best tree and its worst pair are chosen on the noise. Resampling shows about half of that bias.
    bias = abs(drawn.mean() - value)
    return value, math.hypot(drawn.std(), bias), float(value - 2 * bias - CONFIDENCE * drawn.std())


def _bound(measured: Paulis) -> float:
    evidence = stabilisers.evidence_in(measured)
    return evidence.rate() if evidence.has_bound else -math.inf


def _cliffords(measured: Paulis) -> list[np.ndarray]:
    full = [label for label in measured.labels if "I" not in label]

    def loss(axes: str) -> float:
        gates = np.array([_clifford(axis, "Z" if axis == "X" else "X") for axis in axes])
        return stabilisers.flips_in(measured.turned(gates)).loss()

    # A basis of flips has strong correlations between pairs, which few others have.
    strengths = {label: stabilisers.strength(measured.number(label)) for label in full}
    likely = sorted(full, key=lambda label: -_neighbours_agree(measured, label))[: 2 * _FLIP_BASES]
    candidates = dict.fromkeys([*(axis * measured.m for axis in "ZXY"), _paired_axes(measured), *likely])
    frames_found = []
    for flips in sorted(candidates, key=lambda axes: round(loss(axes), 9))[:_FLIP_BASES]:
        across = [label for label in full if all(map(str.__ne__, label, flips))]
        if across:
            phase = max(across, key=lambda label: round(strengths[label], 9))
            frames_found.append(np.array([*map(_clifford, flips, phase)]))
    return frames_found


def _neighbours_agree(measured: Paulis, basis: str) -> float:
    """How strongly the first two players are correlated along a basis; 0 if that is not known."""
    pair = basis[:2] + "I" * (measured.m - 2)
    table = getattr(measured.table[basis], "bits", None)
    if table is None:
        return abs(measured.number(pair).value) if measured.has([pair])[0] else 0.0
    own = measured.table[basis]
    return abs(own._replace(bits=table[:, :2]).parity().value)  # type: ignore[call-arg,union-attr]


def _paired_axes(measured: Paulis) -> str:
    """For each player, the letter in the strongest expectation of a pair."""
    axes = ["Z"] * measured.m
    pairs = [label for label in measured.labels if label.count("I") == measured.m - 2]
    for label in sorted(pairs, key=lambda label: abs(measured.number(label).value)):
        axes = [axis if letter == "I" else letter for axis, letter in zip(axes, label, strict=True)]
    return "".join(axes)


@functools.cache
def _clifford(to_z: str, to_x: str) -> np.ndarray:
    """The simplest gate that turns two axes into Z and X."""
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    steps = (np.eye(2), hadamard, np.diag([1, -1j]), np.diag([1, 1j]))
    for word in itertools.product(steps, repeat=5):
        gate = functools.reduce(np.matmul, word).astype(complex)
        images = gate @ PAULIS[[LETTERS.index(to_z), LETTERS.index(to_x)]] @ gate.conj().T
        if np.allclose(images, PAULIS[[3, 1]], rtol=0, atol=1e-9):
            return gate
    raise AssertionError(f"no Clifford gate takes {to_z} and {to_x} to Z and X")


def _with_paulis(measured: Paulis, gates: np.ndarray) -> np.ndarray:
    """Followed by the Pauli gates that make players agree, and the phase even."""
    flips = np.zeros(measured.m, int)
    for known, new, rate in stabilisers.flips_in(measured.turned(gates)).tree():
        flips[new] = flips[known] ^ (rate > 0.5)
    gates = frames.pauli_gates([0, *flips[1:]], 2) @ gates
    phase = stabilisers.evidence_in(measured.turned(gates)).phase
    is_odd = phase is not None and phase.value < 0
    return frames.pauli_gates([int(is_odd), *[0] * (measured.m - 1)], 2) @ gates
