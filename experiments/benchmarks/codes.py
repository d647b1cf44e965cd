"""Any inner code, finitely many copies, and keys."""

from collections.abc import Callable

import jax
import numpy as np

import ghzjax as gj

from .stopwatch import alone, import_time, python, race, report, seconds, timed
from .waits import FAMILIES

_BLOCK = 64  # states at a time, in the baseline


def steane_in_numpy(states: np.ndarray) -> np.ndarray:
    """The rate of `ss` at m = 3: a product of stabiliser expectations, and its Walsh-Hadamard transform."""
    hamming = np.arange(1, 8) >> np.arange(3)[:, None] & 1
    rows = [*hamming, np.ones(7, int)]  # three checks, and the logical operator
    masks = np.zeros((1, 7), int)
    for row in [*(row << bit for row in rows[:3] for bit in range(3)), *(rows[3] << bit for bit in range(3))]:
        masks = np.vstack([masks, masks ^ row])

    def transform(values: np.ndarray) -> np.ndarray:
        for bit in range(len(values).bit_length() - 1):
            even, odd = values.reshape(-1, 2, 2**bit, values.shape[-1]).swapaxes(0, 1)
            values = np.stack([even + odd, even - odd], axis=1).reshape(values.shape)
        return values

    rates = []
    for start in range(0, len(states), _BLOCK):
        expectations = transform(states[start : start + _BLOCK].reshape(-1, 8).T)
        product = expectations[masks[:, 0]]
        for copy in range(1, 7):
            product *= expectations[masks[:, copy]]
        table = np.maximum(transform(product) / len(masks), 1e-300)
        syndromes = table.reshape(8, 512, -1).sum(axis=0)
        entropy = (syndromes * np.log2(syndromes)).sum(axis=0) - (table * np.log2(table)).sum(axis=0)
        rates.append((1 - entropy) / 7)
    return np.concatenate(rates)


def codes(quick: bool) -> None:
    """Steane's code on a batch of three-qubit states, the Golay code's threshold, and a search."""
    states = (
        np.random.default_rng(0).dirichlet(np.r_[40, np.ones(7)], 64 if quick else 4096).reshape(-1, 2, 2, 2)
    )
    rates = jax.jit(jax.vmap(lambda state: gj.state_rate(state, gj.codes.steane())))
    np.testing.assert_allclose(rates(states), steane_in_numpy(states), rtol=0, atol=1e-12)
    ours, numpy = race(lambda: rates(states), lambda: steane_in_numpy(states))
    timed("Steane's code, one state", ours, len(states), "us")
    report("NumPy / ghzjax", numpy.run / ours.run, least=5)
    golay = alone("gj.threshold(2, gj.codes.steane())" if quick else "gj.threshold(2, gj.codes.golay())")
    report("the Golay code's threshold / import jax", golay.seconds / import_time(), most=40)
    report("  memory", golay.megabytes, "MB", most=3000)
    search = seconds(lambda: python("-m", "ghzjax", "purify", "-F", "0.8", "-m", "3", "--search", "-n", "5"))
    report("the search over five copies at m = 3 / import jax", search / import_time(), most=10)


def copies_and_keys(quick: bool) -> None:
    """Landscapes over n = 1 to 7 from a cold start, and batches of key rates once compiled, all at m = 3."""
    side = 3 if quick else 300
    call = f"gj.landscape(damped, axes({side}, {side}), range(1, {2 if quick else 8}), protocol='joint'"
    plain, finite = (alone(f"{FAMILIES}{call}{more})").seconds for more in ("", ", copies=10_000"))
    report(f"{side**2:,} points with copies / without", finite / plain, most=10)

    states = (
        np.random.default_rng(0)
        .dirichlet(np.r_[40, np.ones(7)], 64 if quick else 20_000)
        .reshape(-1, 2, 2, 2)
    )
    for keep in ("all",) if quick else ("all", "passed"):

        def batch(function: Callable, protocol: str, keep: str = keep) -> Callable[[], object]:
            rates = jax.jit(
                jax.vmap(lambda state: function(state, range(1, 8), protocol=protocol, keep=keep))
            )
            return lambda: rates(states)

        names = ("six-state", "bb84")
        matching, *keys = race(
            batch(gj.state_rate, "cl-pooled"), *(batch(gj.key_rate, name) for name in names)
        )
        for name, timing in zip(names, keys, strict=True):
            most = 20 if (name, keep) == ("bb84", "passed") else 2
            report(f"{name} / cl-pooled, keep={keep}", timing.run / matching.run, most=most)
