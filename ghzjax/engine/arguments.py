"""From the lengths or the codes that a caller gives, to schemes."""

import numpy as np

from ..support import checks
from ..tables.codes import Code, repeats
from .schemes import MAX_PHASE_N, Scheme, Schemes

_SHORT_PHASE_CODE = 12  # copies; the table of a longer one would be far larger than its two-level form


def schemes_of(n: object, base: Scheme, *, has_levels: bool) -> Schemes:
    """In the shape of n. `has_levels` says whether the states may take a second level of code."""
    if isinstance(n, str):
        raise TypeError(
            f"n must be an integer or a Code; got {checks.show(n)}. For generators, write Code({n!r})"
        )
    may_hold_codes = isinstance(n, Code | list | tuple) or getattr(n, "dtype", None) == np.dtype(object)
    entries = np.array(n, object) if may_hold_codes else np.empty(0)
    if not any(isinstance(entry, Code) for entry in entries.flat):
        return Schemes.of_lengths(_checked(base), checks.lengths(n))
    codes = tuple(
        entry if isinstance(entry, Code) else checks.integer("n", entry, 1, checks.MAX_N)
        for entry in entries.flat
    )
    schemes = [_checked(_scheme(code, base, has_levels)) for code in codes]
    return Schemes.of(schemes, entries.shape)._replace(codes=codes)


def _scheme(code: Code | int, base: Scheme, has_levels: bool) -> Scheme:
    """A repetition code keeps its own methods, however it is written."""
    if not isinstance(code, Code):
        return base._replace(n=code)
    letter = repeats(code)
    if letter == "Z":
        return base._replace(n=code.n)
    if (
        letter == "X"
        and has_levels
        and not base.discards
        and base.phase_n == 1
        and _SHORT_PHASE_CODE < code.n <= MAX_PHASE_N
    ):
        return base._replace(n=1, phase_n=code.n)
    return base._replace(n=code.n, code=code)


def _checked(scheme: Scheme) -> Scheme:
    if scheme.phase_n > 1 and (scheme.code is not None or scheme.discards):
        raise ValueError(
            'phase_n needs a repetition code and keep="all"; otherwise write both levels as one code, '
            f'codes.concatenate(first, codes.repetition({scheme.phase_n}, "X"))'
        )
    return scheme
