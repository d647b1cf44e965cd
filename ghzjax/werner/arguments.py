"""The arguments that the functions of Werner states share, checked and converted for the engine."""

from ..engine.schemes import Scheme, Schemes
from ..support import checks
from ..support.types import Indices, Integers


def players_and_schemes(m: Integers, n: Integers, q: int, protocol: str) -> tuple[Indices, Schemes]:
    """m and n, which broadcast. `q` is already checked."""
    scheme = Scheme(checks.protocol(protocol), n=1)
    players = checks.players(m, q)
    schemes = Schemes.of_lengths(scheme, checks.lengths(n))
    checks.broadcast(m=players.shape, n=schemes.shape)
    return players, schemes
