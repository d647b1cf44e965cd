"""Every code of a size."""

import itertools

import numpy as np

from ..support import checks
from ..tables.binary import sums_of
from ..tables.codes import Code, word_of

MAX_CSS = 7  # copies
MAX_ANY = 4


def every_css(n: int, k: int = 1) -> list[Code]:
    """Every CSS code of a size, up to the order of the copies.

    Args:
        n: The copies in a block, from 1 to 7.
        k: The survivors; 1 by default.

    Returns:
        A list of `Code`s, by their number of Z checks.

    >>> [code.name for code in every_css(2)]
    ['XI', 'XX', 'ZI', 'ZZ']
    """
    n = checks.integer("n", n, 1, MAX_CSS)
    k = checks.integer("k", k, 1, n)
    orders = np.array(list(itertools.permutations(range(n))))
    images = sums_of(2**orders.T)  # [vector, order]
    marks = np.random.default_rng(0).integers(
        2**56, size=(2, 2**n)
    )  # a group's mark is the sum of its members'
    found = []
    for z_count in range(n - k + 1):
        x_checks, z_checks = _standard_forms(n, n - k - z_count, z_count)
        x_groups = sums_of(x_checks)
        z_groups = sums_of(z_checks)
        seen: set[int] = set()
        for i, mark in enumerate(_mark(marks, x_groups, z_groups)):
            if mark not in seen:
                alike = _mark(marks, images[x_groups[:, i]], images[z_groups[:, i]])
                seen.update(alike)
                found.append(code_of([*x_checks[:, i].tolist(), *(z_checks[:, i] << n).tolist()], n))
    return found


def every_code(n: int, k: int) -> list[Code]:
    """Each group once, as its basis in echelon form."""
    operators = np.arange(1, 4**n)
    leads = 2 ** (np.log2(operators).astype(int))
    swapped = operators >> n | (operators % 2**n) << n
    bases = np.zeros((1, 0), int)
    for _ in range(n - k):
        rows = bases[:, :, None]
        commutes = np.bitwise_count(rows & swapped) % 2 == 0
        is_next = (commutes & (rows & leads == 0) & (rows >= 2 * leads)).all(axis=1)
        which, new = np.nonzero(is_next)
        bases = np.column_stack([bases[which], operators[new]])
    return [code_of(basis, n) for basis in bases.tolist()]


def code_of(operators: list[int], n: int) -> Code:
    return Code([word_of(operator, n) for operator in operators] or "I" * n)


def _standard_forms(n: int, x_count: int, z_count: int) -> tuple[np.ndarray, np.ndarray]:
    """[check, code], for Z checks [1, A, B] and X checks [A' + C B', 1, C] with all matrices A, B and C."""
    k = n - x_count - z_count
    sizes = [z_count * x_count, z_count * k, x_count * k]
    bits = np.arange(2 ** sum(sizes))[:, None] >> np.arange(sum(sizes)) & 1
    a, b, c = np.split(bits, np.cumsum(sizes)[:2], axis=1)
    a = a.reshape(len(bits), z_count, x_count)
    b = b.reshape(len(bits), z_count, k)
    c = c.reshape(len(bits), x_count, k)

    def unit(size: int) -> np.ndarray:
        return np.broadcast_to(np.eye(size, dtype=int), (len(bits), size, size))

    z_rows = np.concatenate([unit(z_count), a, b], axis=2)
    x_rows = np.concatenate([(a.mT + c @ b.mT) % 2, unit(x_count), c], axis=2)
    return (x_rows @ 2 ** np.arange(n)).T, (z_rows @ 2 ** np.arange(n)).T


def _mark(marks: np.ndarray, x_groups: np.ndarray, z_groups: np.ndarray) -> list[int]:
    """One number for each code, from its groups [member, code], whatever the order of their members."""
    return (marks[0, x_groups].sum(axis=0) + marks[1, z_groups].sum(axis=0)).tolist()
