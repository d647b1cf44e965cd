"""What a method must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...kernels.terms import Estimate
from ...kernels.werner.launch import Kernel, Pack
from ...support.precision import namespace
from ...support.types import Array
from ..options import Demand, Options
from ..padding import bucket
from ..schemes import Case
from ..sources import Structure

MANY_POINTS = 2**14  # this many states repay a compilation of their own
_LONGEST_RUN = 256
_PASSES = 16  # in a launch of a large job on a CPU


class Method(ABC):
    """One way to compute a gain and a loss. It owns its limits."""

    name: str  # as `method=` takes it, and as results report it
    needs: Structure  # in the states
    samples = False  # whether it may sample, so that "auto" takes it only where nothing else fits

    def suits(self, case: Case) -> bool:
        """Whether it knows how to evaluate this kind of case, leaving size aside."""
        return case.scheme.is_plain

    def fits(self, case: Case) -> bool:
        """Whether the case is within its limits."""
        return True

    def refusal(self, case: Case, longest: int) -> str:
        """Why a case does not fit, and what would. `longest` is the largest n that does, or 0."""
        return f"{case} is too large; {largest_that_fits(longest)}"

    @abstractmethod
    def cost(self, case: Case, points: int) -> float:
        """About how many nanoseconds `points` states take."""

    def is_automatic(self, case: Case, options: Options) -> bool:
        """Whether "auto" may rely on it."""
        return True

    def answers_to(self, name: str, case: Case) -> bool:
        return name == self.name

    def precedes(self, last: "Method", case: Case) -> bool:
        """Whether "auto" should try it before another, since it is quicker and may prove exact."""
        return False

    def tolerance(self, case: Case) -> float:
        """The largest `doubt` with which such a try counts as exact."""
        return 0.0

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        """Cases by ascending n, in the groups that a search evaluates together. By default they double."""
        run: list[Case] = []
        for case in cases:
            run.append(case)
            if len(run) == min(run[0].n + 7, _LONGEST_RUN):
                yield run
                run = []
        if run:
            yield run


class Group(NamedTuple):
    """Cases of Werner states that share a kernel, and a pack that is built only when it is needed."""

    members: list[int]  # their places among the cases
    kernel: Kernel
    jobs: int  # in a launch on a CPU
    pack: Callable[[], Pack]
    retry: np.ndarray | None = None  # [member]: only points whose doubt so far exceeds this are evaluated
    is_brief: bool = True  # on a CPU it runs as fast if the compiler takes less care


class WernerMethod(Method):
    """Its kernel takes a block of fidelities."""

    needs = Structure.WERNER

    @abstractmethod
    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        """How to launch cases, which are keyed by their places."""


class Found(NamedTuple):
    """What a kernel finds for one state. Each array has a slot for each case, and perhaps spare ones."""

    gain: Estimate
    loss: Estimate
    sampled: Array


class Launch(NamedTuple):
    """Cases of weights that share a kernel and its tables."""

    members: list[int]  # their places among the cases
    kernel: Callable[[Array, Any], Found]  # of a state [phase, flip pattern] and the tables; hashable
    tables: object
    together: int  # states side by side; with 1, each takes only the branches that it needs
    passes: int  # of that many states, in a launch
    slots: int = 0  # in the kernel's results, if there are more than the members
    fallback: "Launch | None" = None  # for the states whose loops needed more than their fixed length
    is_brief: bool = False  # on a CPU it runs as fast if the compiler takes less care
    is_eager: bool = False  # the kernel takes concrete states [state, ...], with nothing compiled around it


class WeightsMethod(Method):
    """Its kernel takes one state, and a batch is that kernel under `vmap`."""

    needs = Structure.ANY

    @property
    def exact_name(self) -> str:
        """What results report where it has not sampled."""
        return self.name

    @abstractmethod
    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        """How to launch cases, which are keyed by their places."""


def exactly(log_gain: Array, log_loss: Array) -> Found:
    """What a kernel finds whose only error is rounding."""
    zero = namespace(log_gain).zeros_like(log_gain)  # sharded as the state is
    return Found(Estimate(log_gain, zero), Estimate(log_loss, zero), sampled=zero > 0)


def cut_into_passes(numbers: int, demand: Demand) -> tuple[int, int]:
    """The states side by side and the passes of a launch, where a state takes so many numbers."""
    together = min(bucket(demand.layout.area // (numbers * (1 + demand.directions)), 1, 2), 2**14)
    return together, passes_of(together, demand)


def passes_of(together: int, demand: Demand) -> int:
    if demand.layout.accelerated:
        return bucket(-(-demand.points // together), 1, 2)
    return _PASSES if demand.whole_job >= MANY_POINTS else 1


def one_by_one(cases: Iterator[Case]) -> Iterator[list[Case]]:
    """The runs of a method whose cases are dear, so that a search should look again after each."""
    return ([case] for case in cases)


def largest_that_fits(longest: int) -> str:
    return f"the largest n that fits is {longest}" if longest else "no n fits"
