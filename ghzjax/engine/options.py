"""What a caller may say about the method, and what a method is told about the work."""

from typing import NamedTuple

import numpy as np

from ..kernels.states.draws import Stream
from ..tables.sampling import Sampling
from .layout import Layout

_TILTED_SAMPLES = 2**14
_FEWEST_SAMPLES = 64  # each half of the samples needs a variance


class Options(NamedTuple):
    method: str = "auto"
    sampling: Sampling = Sampling()
    # A job that comes in parts says how many states it has for each code, so that all parts choose alike.
    points: int | None = None
    interpolate: bool = False  # whether "auto" may fit Chebyshev panels, as a dense scan does
    span: tuple[float, float] | None = None  # holds all the fidelities to come, so that one plan serves them
    is_passing: bool = False  # each code is evaluated about once, as in a search, so compiling is the cost
    # A first look, or a draw for an error bar. Where `joint` is sampled, it may leave unlikely subspaces out.
    is_rough: bool = False

    @property
    def tilted_samples(self) -> int:
        return max(self.sampling.samples or _TILTED_SAMPLES, _FEWEST_SAMPLES)

    @property
    def streams(self) -> tuple[Stream, Stream]:
        """The tilted samples of the loss and of the gain."""
        of_loss, of_gain = np.random.SeedSequence(self.sampling.seed).generate_state(2, np.uint64)
        samples = np.int64(self.tilted_samples)
        return Stream(of_loss, samples), Stream(of_gain, samples)


AUTO = Options()


class Demand(NamedTuple):
    """The work in one call."""

    options: Options
    layout: Layout
    points: int  # states for each code
    order: int = 0  # of the highest derivative
    directions: int = 0  # along which the slopes of weights are taken
    traced: bool = False  # the caller compiles anyway, so shapes may be tight
    span: tuple[float, float] = (0.0, 1.0)  # holds the fidelities of Werner states

    @property
    def whole_job(self) -> int:
        """The states for each code, in all the calls of a job."""
        return self.options.points or self.points

    @property
    def is_tight(self) -> bool:
        """Whether arrays get their own shapes, in place of the few that share compilations."""
        return self.traced or self.layout.accelerated

    @property
    def is_eager(self) -> bool:
        """Whether to do without a program for the whole batch, which a passing job would not repay."""
        return self.options.is_passing and not self.is_tight and not self.directions
