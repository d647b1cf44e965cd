"""What some data say of a state, before any gate or code is chosen."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..readers import reader
from ..readers.data import Data
from ..support.types import Floats
from ..two_way import schedules
from . import frames

_MAX_TRANSPOSED = 256  # rows


@dataclass(frozen=True, eq=False)
class Measurement:
    """What some data say of a state, in the frame that they have."""

    _data: Data

    @property
    def state(self) -> Floats:
        """The weights, of shape (q,) * m."""
        return self._data.state

    @property
    def matrix(self) -> np.ndarray | None:
        """The density matrix, if the data fix all of it. It may be a little unphysical."""
        return self._data.matrix

    @property
    def lower_bound(self) -> bool:
        """Whether the data leave the state open, so that `state` is the worst that fits them."""
        return self._data.lower_bound

    @property
    def ppt(self) -> bool:
        """Whether the whole matrix is known and has a positive partial transpose, so that nothing distils."""
        return is_ppt(self._data)

    @property
    def twirled_ppt(self) -> bool:
        """The same for qubit weights. It rules out every protocol only if they are the whole state."""
        return len(self.state) == 2 and not self.lower_bound and schedules.is_ppt(self.state)

    @property
    def reachable_fidelity(self) -> float:
        """The highest fidelity that is found with local gates."""
        return frames.reachable_fidelity(self._data)


def read_measurement(
    source: object,
    *,
    q: int = 2,
    order: str | None = None,
    key: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    kind: str | None = None,
) -> Measurement:
    """Read anything that `assess` reads, without choosing gates or a code.

    Args:
        source: A path, an array, a QuTiP or Qiskit state, or a mapping of counts or expectations.
        q: The dimension of each player's qudit; 2 by default.
        order: "big" if player 0 is the leftmost digit, or "little" if it is the rightmost. By default it is
            Qiskit's for its objects, and otherwise "big".
        key: The entry to read, where there are several. By default the choice must be obvious.
        columns: The name of the column or key that plays a role, as in {"count": "C12"}. By default the
            usual names are known.
        kind: What an array is: "weights", "ket" or "matrix". By default just one reading must fit.

    Returns:
        A `Measurement`, with `state`, `matrix`, `lower_bound`, `ppt`, `twirled_ppt` and
        `reachable_fidelity`.

    >>> read_measurement(np.eye(4) / 4).ppt
    True
    """
    data = reader.read(source, q, order, key, columns, kind)
    data.warn_if_partial()
    return Measurement(data)


def is_ppt(data: Data) -> bool:
    """Weights alone cannot tell: those of a perfect state with an unknown phase look separable."""
    if data.matrix is None or len(data.matrix) > _MAX_TRANSPOSED:
        return False
    q = len(data.state)
    m = data.state.ndim
    if q == 2 and not schedules.is_ppt(data.state):  # twirling keeps a transpose positive
        return False
    tensor = frames.nearest_physical(data.matrix).reshape((q,) * 2 * m)
    for cut in list(itertools.product((0, 1), repeat=m - 1))[1:]:
        axes = [i + m * (side ^ inside) for side in (0, 1) for i, inside in enumerate((0, *cut))]
        if np.linalg.eigvalsh(tensor.transpose(axes).reshape(q**m, -1))[0] >= -1e-12:
            return True
    return False
