"""Whole tables of certificates: proving them, checking them, and keeping them in files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from .exact import certificates, files, signs, workers
from .exact.certificates import Certificate, VerificationError
from .exact.codes import CodeCell
from .protocols import Cell
from .results import Threshold
from .support import checks
from .support.progress import progress_bar
from .support.types import FilePath

__all__ = ["check_replaceable", "load", "prove", "save", "verify"]

Result = TypeVar("Result")


def prove(
    found: Threshold,
    *,
    q: int = 2,
    protocol: str = "ss",
    digits: int = 12,
    parallel: bool = False,
    progress: bool = True,
) -> list[Certificate | str]:
    """Prove each threshold of a table, to as many of the places as can be proved.

    Args:
        found: What `threshold` returned, of any shape.
        q: The dimension that `threshold` was given; 2 by default.
        protocol: The protocol that it was given; "ss" by default.
        digits: The decimal places to prove, from 1 to 1,000; 12 by default.
        parallel: Whether to use all cores; False by default. New processes then import the running script
            again, so it needs `if __name__ == "__main__"`.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        For each entry of the flattened table, a `Certificate`, or a few words on why it has none. Raises
        VerificationError if a floating-point threshold is further off than its stated error.

    >>> import ghzjax as gj
    >>> prove(gj.threshold(2, [5]), digits=6)
    [Certificate(ss at q=2, m=2, n=5: 0.809643 < threshold < 0.809644)]
    """
    digits = checks.integer("digits", digits, 1, signs.MAX_DIGITS)
    columns = (
        np.ravel(column).tolist()
        for column in (
            found.m,
            getattr(found, "code", found.n),
            found.value,
            found.error,
            found.method,
        )
    )
    outcomes: list[Certificate | str] = []
    tasks = {}
    for place, (m, n, value, error, method) in enumerate(zip(*columns, strict=True)):
        cell = signs.checked_cell(m, n, q, protocol)
        outcomes.append("sampled" if method == "sampled" else "too large for an exact table")
        if method != "sampled" and signs.is_provable(cell):
            tasks[place] = (cell, value, error, digits)
    cells = [task[0] for task in tasks.values()]
    proofs = _each("proving", certificates.prove, list(tasks.values()), cells, parallel, progress)
    for place, proof in zip(tasks, proofs, strict=True):
        if isinstance(proof, VerificationError):
            raise proof
        if isinstance(proof, ArithmeticError):
            outcomes[place] = "undecided at the highest precision"
        elif proof.places == 0:
            outcomes[place] = "too large for an exact table, and the bounds are too far apart"
        else:
            outcomes[place] = proof
    return outcomes


def verify(
    claims: Sequence[Certificate], *, parallel: bool = False, progress: bool = True
) -> list[ArithmeticError | None]:
    """Prove certificates again, from their parameters alone.

    Args:
        claims: The certificates.
        parallel: Whether to use all cores, as for `prove`; False by default.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        For each certificate, None if it holds, and otherwise the error that says why not.
    """
    cells = [claim.cell for claim in claims]
    return _each("verifying", Certificate.verify, [(claim,) for claim in claims], cells, parallel, progress)


def save(path: FilePath, proofs: Sequence[Certificate]) -> None:
    """Write certificates as versioned JSON, so that a reader never sees a part of the file.

    Args:
        path: The file to write. If it exists, it must hold certificates or be empty.
        proofs: The certificates.
    """
    check_replaceable(path)
    files.save(Path(path), proofs)


def check_replaceable(path: FilePath) -> None:
    """Raise ValueError if `save` would refuse a path, so that a long proof need not be wasted.

    Args:
        path: A file, which need not exist.
    """
    if Path(path).is_file() and Path(path).stat().st_size:
        try:
            load(path)
        except ValueError:
            raise ValueError(
                f"{path} exists, and is not a file of certificates that this ghzjax reads; "
                "choose another path"
            ) from None


def load(path: FilePath) -> list[Certificate]:
    """Read a file of certificates.

    Args:
        path: A file that `save` or `ghzjax threshold --certify` wrote, in this release or an earlier one.

    Returns:
        Its claims, which are well formed but not yet proved; `verify` does that.
    """
    return files.load(Path(path))


def _each(
    what: str,
    function: Callable[..., Result],
    tasks: list[tuple],
    cells: Sequence[Cell | CodeCell],
    parallel: bool,
    show: bool,
) -> list[Result | ArithmeticError]:
    sizes = [workers.rows(cell) if parallel else 0 for cell in cells]
    outcomes = {}
    with progress_bar(what, len(tasks), show=show) as advance:
        for place, outcome in workers.each(function, tasks, sizes):
            outcomes[place] = outcome
            advance()
    return [outcomes[place] for place in range(len(tasks))]
