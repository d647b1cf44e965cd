"""The arguments that the functions of Werner states share, checked and converted for the engine."""

from ..engine.arguments import schemes_of
from ..engine.schemes import Scheme, Schemes
from ..support import checks
from ..support.types import Indices, Integers, Lengths


def players_and_schemes(m: Integers, n: Lengths, q: int, protocol: str) -> tuple[Indices, Schemes]:
    """m and n, which broadcast. `q` is already checked."""
    scheme = Scheme(checks.protocol(protocol), n=1)
    players = checks.players(m, q)
    schemes = schemes_of(n, scheme, has_levels=False)
    checks.broadcast(m=players.shape, n=schemes.shape)
    return players, schemes
