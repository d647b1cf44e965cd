"""The code length with the highest rate."""

import functools

import numpy as np

from ..engine.logs import log_rate
from ..engine.options import Options
from ..engine.werner import batch, methods
from ..kernels.werner import yields
from ..kernels.werner.launch import Wanted
from ..protocols import TABLE, Cell
from ..results import SIGMAS, BestLength
from ..support import checks
from ..support.types import Integers, Reals

DEFAULT_MAX_N = 200


def best_length(
    F: Reals, m: Integers, *, q: int = 2, protocol: str = "ss", max_n: int | None = None
) -> BestLength:
    """The n from 1 to `max_n` with the highest rate, or 0 where none distils. F and m broadcast.

    `max_n` is 200 by default. A sampled code counts only if its margin exceeds three standard errors.

    >>> best_length(0.76, 3)
    BestLength(n=8, rate=0.000554779889..., log_rate=-7.496939119..., max_n=200, at_limit=False)
    """
    q, protocol = checks.dimension(q), checks.protocol(protocol)
    fidelity, players = checks.probabilities("F", F), checks.players(m, q)
    checks.broadcast(F=fidelity.shape, m=players.shape)
    fidelity, players = np.broadcast_arrays(fidelity, players)
    most = DEFAULT_MAX_N if max_n is None else checks.integer("max_n", max_n, 1, checks.MAX_LENGTH)
    cells = [Cell(protocol, q, int(count), most) for count in np.unique(players)]
    for cell in cells if max_n is not None else ():
        methods.choose(cell, "auto")

    n, limits, logs = np.zeros(players.shape, int), np.zeros(players.shape, int), np.zeros(players.shape)
    for cell in cells:
        chosen = players == cell.m
        limits[chosen] = reach = methods.longest(cell)
        n[chosen], logs[chosen] = _search(fidelity[chosen], cell._replace(n=reach))
    return BestLength(n=n[()], rate=np.exp(logs), log_rate=logs[()], max_n=limits[()], at_limit=n == limits)


def _search(fidelity: np.ndarray, longest: Cell) -> tuple[np.ndarray, np.ndarray]:
    """Try lengths in blocks. The gain falls with n and caps the rate, so a search can often stop early."""
    best, best_n = np.full(len(fidelity), -np.inf), np.zeros(len(fidelity), int)
    pooled = TABLE[longest.protocol].pooled if longest.needs_placements else None
    open_ = np.flatnonzero(fidelity > 1 / longest.q**longest.m)
    start = 1
    while len(open_) and start <= longest.n:
        stop = min(start + (1 if pooled else min(start + 7, 256)), longest.n + 1)
        measure = functools.partial(_log_rates, lengths=range(start, stop))
        logs, ceiling = measure(fidelity[open_], longest._replace(protocol=pooled or longest.protocol))
        if pooled:  # its rate caps the printed one's, whose table is dear
            hopeful = logs[:, 0] > best[open_]
            logs[~hopeful] = -np.inf
            if hopeful.any():
                logs[hopeful], _ = measure(fidelity[open_[hopeful]], longest)
        better = logs.max(axis=1) > best[open_]
        best[open_[better]], best_n[open_[better]] = (
            logs.max(axis=1)[better],
            start + logs.argmax(axis=1)[better],
        )
        open_, start = open_[ceiling > best[open_]], stop
    return best_n, best


def _log_rates(fidelity: np.ndarray, cell: Cell, lengths: range) -> tuple[np.ndarray, np.ndarray]:
    """ln rate [F, n], and [F] a ceiling on it for every longer code."""
    cells, wanted = (
        [cell._replace(n=n) for n in lengths],
        Wanted((yields.MARGIN, yields.LOG_GAIN, yields.DOUBT)),
    )
    results = batch.evaluate(cells, np.arange(len(cells)), fidelity[:, None], Options(), wanted)
    margin, log_gain, doubt = map(np.asarray, results)
    margin = np.where(margin > SIGMAS * doubt, margin, 0)  # a sampled code must distil beyond doubt
    ceiling = log_rate(np.inf, log_gain[:, -1], lengths[-1] + 1, cell.q)
    return log_rate(margin, log_gain, np.array(lengths), cell.q), ceiling
