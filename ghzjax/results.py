"""What the public functions return, and how it prints."""

import dataclasses
import html
from dataclasses import dataclass

import numpy as np

from .support.types import Array

SIGMAS = 3  # a sampled value has a sign beyond this many standard errors
_SHOWN = 40  # rows; a longer result shows its two ends


def signs(margin: Array, error: Array, sampled: Array, sigmas: int = SIGMAS) -> np.ndarray:
    """-1 or +1, and 0 where the margin is within its bound, or within some standard errors."""
    doubt = error * (1.0 + (sigmas - 1) * sampled)
    return (margin > doubt).astype(np.int8) - (margin < -doubt)  # type: ignore[return-value]


class LimitError(ValueError):
    """A code is too long for every method that could evaluate it.

    `longest` is the largest n that does work with the same other arguments, or 0 if none does.
    """

    def __init__(self, message: str, longest: int = 0) -> None:
        super().__init__(message)
        self.longest = longest


class _Table:
    """Prints a dataclass of equally shaped arrays as one line, or as one row for each entry."""

    def _rows(self) -> list[list[str]]:
        columns = {field.name: np.ravel(getattr(self, field.name)) for field in dataclasses.fields(self)}  # type: ignore[arg-type]
        size = len(next(iter(columns.values())))
        shown = range(size) if size <= _SHOWN else [*range(5), None, *range(size - 5, size)]
        body = [
            [_text(name, None if i is None else column[i]) for name, column in columns.items()] for i in shown
        ]
        return [list(columns), *body]

    def __repr__(self) -> str:
        header, *body = rows = self._rows()
        name, shape = type(self).__name__, np.shape(getattr(self, header[0]))
        if shape == ():
            return f"{name}({', '.join(f'{key}={text}' for key, text in zip(header, body[0], strict=True))})"
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([f"{name} of shape {shape}", *lines])

    def _repr_html_(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row) + "</tr>"

        header, *body = self._rows()
        lines = [line("th", header), *(line("td", row) for row in body)]
        return f"<table><caption>{type(self).__name__}</caption>{''.join(lines)}</table>"


def _text(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1e}" if name.endswith("error") else f"{value:.12g}"
    return "..." if value is None else str(getattr(value, "name", value))


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(_Table):
    """Threshold fidelities. Every field has the broadcast shape of m and n."""

    m: np.ndarray
    n: np.ndarray
    value: np.ndarray
    error: np.ndarray  # absolute; a standard error where the method is "sampled"
    method: np.ndarray
    steps: np.ndarray  # evaluations of the margin and its slope

    def __float__(self) -> float:
        return float(self.value)


@dataclass(frozen=True, repr=False, eq=False)
class CodeThreshold(Threshold):
    code: np.ndarray  # what stood for each n


def with_codes(found: Threshold, codes: np.ndarray | None) -> Threshold:
    if codes is None:
        return found
    return CodeThreshold(**vars(found), code=np.broadcast_to(codes, np.shape(found.value))[()])


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(_Table):
    """Rates and margins with their errors. Every field has the broadcast shape of F, m and n."""

    F: np.ndarray
    m: np.ndarray
    n: np.ndarray
    rate: np.ndarray
    rate_error: np.ndarray  # absolute; a standard error where the method is "sampled"
    margin: np.ndarray
    margin_error: np.ndarray
    method: np.ndarray

    @property
    def sign(self) -> np.ndarray:
        """Of the rate; 0 where the error leaves it open, which if sampled is within three standard errors."""
        return signs(self.margin, self.margin_error, self.method == "sampled")


@dataclass(frozen=True, repr=False, eq=False)
class BestLength(_Table):
    """The code lengths with the highest rates. Where none distils, n and rate are 0."""

    n: np.ndarray
    rate: np.ndarray
    log_rate: np.ndarray  # natural; finite even where the rate is below the smallest float
    max_n: np.ndarray  # the longest code that was considered
    at_limit: np.ndarray  # n is max_n itself, so a longer code may do better
