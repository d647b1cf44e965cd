"""The one way in: from states and schemes to their terms."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..kernels.terms import ALL_FIELDS, EPSILON, Terms
from ..kernels.werner.yields import Variable
from ..protocols import TABLE
from ..support.precision import eagerly, is_traced
from ..support.types import Array, Indices
from . import batches, fidelities, layout, routes
from .layout import Layout
from .methods.base import Launch, Method, WeightsMethod, WernerMethod
from .options import AUTO, Demand, Options
from .schemes import Case, Schemes
from .sources import UNKNOWN, WERNER, Kind, Source, Weights, Werner, is_werner

Route = tuple[Method, ...]
_VALUES = ("log_gain", "log_loss", "rate", "margin")  # the fields that have slopes


def evaluate(
    source: Source, schemes: Schemes, options: Options = AUTO, fields: tuple[str, ...] = ALL_FIELDS
) -> Terms:
    """The terms of every state under its schemes, by the cheapest method that is exact, or else sampled.

    The source may be one state or a batch, concrete or traced, and may bring directions for slopes. Only the
    named `fields` need be computed. A request past a limit raises before anything is built.
    """
    if isinstance(source, Werner):
        return fidelities.terms(source, schemes, options, fields, layout.current())
    source, schemes = for_the_worst_phase(source, schemes)
    cases = [Case(scheme, source.q, source.m) for scheme in schemes.distinct]
    if is_traced(source.p):
        found = _of_traced(source, cases, options, layout.current()).only(fields)
    else:
        with eagerly():
            found = _of_concrete(source, cases, options, fields, layout.current())
    is_in_order = np.array_equal(schemes.places.ravel(), np.arange(len(cases)))

    def shaped(field: Array) -> Array:
        by_entry = field if is_in_order else field[..., schemes.places.ravel()]
        return by_entry.reshape((*field.shape[:-2], *source.shape, *schemes.shape))

    return found.each(shaped)


def routes_of(source: Source, schemes: Schemes, options: Options) -> Iterator[tuple[Case, Route]]:
    """Every route that `evaluate` would take. Like it, this raises if a request is past a limit."""
    if isinstance(source, Werner):
        cases = fidelities.cases_of(source, schemes)[0]
        kinds = [WERNER]
    else:
        source, schemes = for_the_worst_phase(source, schemes)
        cases = tuple(Case(scheme, source.q, source.m) for scheme in schemes.distinct)
        kinds = [UNKNOWN] if is_traced(source.p) else [kind for kind, _ in source.kinds()]
    return ((case, routes.route(case, kind, options)) for kind in kinds for case in cases)


def for_the_worst_phase(source: Weights, schemes: Schemes) -> tuple[Weights, Schemes]:
    """If every block is kept, `bb84` is `six-state` on the state whose phase ignores the flips."""
    are_kept = all(TABLE[scheme.protocol].worst_phase and not scheme.discards for scheme in schemes.distinct)
    if not are_kept or source.q != 2:
        return source, schemes
    renamed = tuple(scheme._replace(protocol="six-state") for scheme in schemes.distinct)
    return source.with_constant_bias(), schemes._replace(distinct=renamed)


def _of_concrete(
    source: Weights, cases: list[Case], options: Options, fields: tuple[str, ...], layout: Layout
) -> Terms:
    """[state, case]. States of one kind take the same routes."""
    parts = [
        (kind, rows, [routes.route(case, kind, options, len(rows)) for case in cases])
        for kind, rows in source.kinds()
    ]
    if any(len(route) > 1 for *_, own in parts for route in own):
        fields = tuple(dict.fromkeys((*fields, "doubt")))
    sheet = _Sheet((source.size, len(cases)))
    for kind, rows, own in parts:
        part = source.take(slice(None) if len(parts) == 1 else rows)
        for route, members in _by_route(cases, own).items():
            if isinstance(route[-1], WernerMethod):
                sheet.fill(rows, list(members), _as_werner(part, kind, members, options, fields, layout))
            else:
                _follow(route, part, members, options, fields, layout, sheet, rows)
    return sheet.terms


def _by_route(cases: list[Case], own: list[Route]) -> dict[Route, dict[int, Case]]:
    by_route: dict[Route, dict[int, Case]] = {}
    for place, (case, route) in enumerate(zip(cases, own, strict=True)):
        by_route.setdefault(route, {})[place] = case
    return by_route


def _follow(
    route: Route,
    source: Weights,
    cases: dict[int, Case],
    options: Options,
    fields: tuple[str, ...],
    layout: Layout,
    sheet: "_Sheet",
    rows: Indices,
) -> None:
    """Fill the sheet's `rows` in. Each method takes the states that the one before has left in doubt."""
    directions = 0 if source.directions is None else len(source.directions)
    demand = Demand(options, layout, source.size, directions=directions)
    in_doubt = dict.fromkeys(cases, np.ones(source.size, bool))
    for method in route:
        open_cases = {place: case for place, case in cases.items() if in_doubt[place].any()}
        for launch, facts in _launches(method, open_cases, demand):
            needed = np.any([in_doubt[place] for place in launch.members], axis=0)
            part = source if needed.all() else source.take(np.flatnonzero(needed))
            sheet.fill(rows[needed], launch.members, batches.many(launch, facts, part, fields, layout))
        if method is not route[-1]:
            for place, case in cases.items():
                in_doubt[place] = sheet.terms.doubt[rows, place] > method.tolerance(case)


def _launches(
    method: Method, cases: dict[int, Case], demand: Demand
) -> Iterator[tuple[Launch, batches.Facts]]:
    assert isinstance(method, WeightsMethod)
    for launch in method.launches(cases, demand):
        own = [cases[place] for place in launch.members]
        yield launch, batches.Facts.of(own, routes.number_of(method.exact_name))


def _as_werner(
    source: Weights,
    kind: Kind,
    cases: dict[int, Case],
    options: Options,
    fields: tuple[str, ...],
    layout: Layout,
) -> Terms:
    """[state, case], for a flat batch of Werner states that came as weights."""
    werner = source.as_werner(kind.variable)
    schemes = Schemes.of([case.scheme for case in cases.values()])
    found = fidelities.terms(werner, schemes, options, ALL_FIELDS, layout)
    xp = jnp if is_traced(found) else np
    found = found.each(xp.asarray)

    # The weights are rounded, so they fix the distance from a perfect state and from white noise only so far.
    point = xp.asarray(werner.F)
    fidelity = point if kind.variable is Variable.FIDELITY else 1 - point
    to_white = xp.abs(fidelity - float(source.q) ** -source.m) / xp.maximum(fidelity, EPSILON)
    to_perfect = 1 - point if kind.variable is Variable.FIDELITY else xp.ones_like(point)
    copies = np.array([[case.scheme.block for case in cases.values()]], float)
    gain_blur = 2 * copies * xp.log1p(EPSILON / xp.maximum(to_white, EPSILON))
    loss_blur = copies * EPSILON / xp.maximum(to_perfect, EPSILON)
    found = found._replace(
        gain_error=found.gain_error + gain_blur,
        loss_error=found.loss_error + loss_blur,
        margin_error=found.margin_error + gain_blur + loss_blur,
        rate_error=found.rate_error + 8 * EPSILON * source.m,
    )
    slopes = None if found.slopes is None else found.slopes.only(("rate", "margin"))
    return found.only(fields)._replace(slopes=slopes)


def _of_traced(source: Weights, cases: list[Case], options: Options, layout: Layout) -> Terms:
    """[1, case] for one state, whose structure is not known until it runs. A batch is `vmap` around this."""
    state = source.p.reshape(source.q, -1)
    demand = Demand(options, layout, points=1, traced=True)
    sure = [routes.route(case, UNKNOWN, options)[-1:] for case in cases]
    parts: list[Terms] = []
    places: list[int] = []
    for (method,), members in _by_route(cases, sure).items():
        for launch, facts in _launches(method, members, demand):
            found = batches.one(launch, facts, state).each(lambda field: field[None])
            if method.samples and options.method == "auto":
                own = {place: members[place] for place in launch.members}
                found = _exact_if_werner(found, source, own, layout)
            parts.append(found)
            places += launch.members
    joined = parts[0].each(lambda *pieces: jnp.concatenate(pieces, axis=1), *parts[1:])
    return joined if places == sorted(places) else joined.each(lambda field: field[:, np.argsort(places)])


def _exact_if_werner(sampled: Terms, source: Weights, cases: dict[int, Case], layout: Layout) -> Terms:
    """A traced state that turns out to be a Werner state gets its exact values, and keeps sampled slopes.

    Werner's kernels know only the slope along F, and the caller may want any other.
    """
    for case in cases.values():
        if routes.longest(case, WERNER) < case.n:
            return sampled
        first, *retries = routes.route(case, WERNER)
        if first.samples or retries:  # where Werner states try pairs, any state does
            return sampled
    state = lax.stop_gradient(source.p)
    exact = _as_werner(Weights(state[None], source.m), WERNER, cases, AUTO, ALL_FIELDS, layout)
    is_known = is_werner(state.ravel()) & sampled.sampled & jnp.isfinite(exact.margin)
    changes = {name: getattr(sampled, name) - lax.stop_gradient(getattr(sampled, name)) for name in _VALUES}
    exact = exact._replace(**{name: getattr(exact, name) + change for name, change in changes.items()})
    return exact.each(lambda known, drawn: jnp.where(is_known, known, drawn), sampled)


class _Sheet:
    """Terms [state, case] that are filled in piece by piece."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.terms = Terms()

    def fill(self, rows: Indices, columns: list[int], piece: Terms) -> None:
        has_all_rows = len(rows) == self.shape[0]
        if has_all_rows and columns == list(range(self.shape[1])):
            self.terms = piece
            return
        if not jax.tree.leaves(self.terms):
            self.terms = piece.each(lambda field: np.empty((*field.shape[:-2], *self.shape)))
        place = (..., columns) if has_all_rows else (..., rows[:, None], columns)
        for whole, part in zip(jax.tree.leaves(self.terms), jax.tree.leaves(piece), strict=True):
            whole[place] = part
