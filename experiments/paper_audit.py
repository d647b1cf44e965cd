"""The paper's numbers beside ours, and what the comparison shows."""

import csv
import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import one_syndrome
from common import Row, lowest_threshold

import ghzjax as gj

SIGMAS = 5  # a sampled margin has a sign beyond this many standard errors
# Table I, by m: prior art, the paper's best protocol, and its lower bound.
SUMMARY = {
    2: ("0.8094", "0.8094", "0.7500"),
    3: ("0.7554", "0.7074", "0.6111"),
    4: ("0.7917", "0.6601", "0.5500"),
}


def published() -> list[Row]:
    with (Path(__file__).parent / "data" / "published.csv").open() as file:
        return [row | {key: int(row[key]) for key in "qmn"} for row in csv.DictReader(file)]


def ours(protocol: str, q: int, m: int, n: int, printed: str) -> Row:
    """A threshold beside a printed one, with a proved bracket or a standard error."""
    found = gj.threshold(m, n, q=q, protocol=protocol)
    row = beside(printed, float(found.value)) | {"method": str(found.method)}
    if found.method == "sampled":
        return row | {"standard_error": float(found.error)}
    proof = gj.certify(m, n, q=q, protocol=protocol)
    return row | {"lower": f"{float(proof.lower):.12f}", "upper": f"{float(proof.upper):.12f}"}


def beside(printed: str, value: float, method: str = "") -> Row:
    empty = dict.fromkeys(("lower", "upper", "standard_error"), "")
    return {
        "published": printed,
        "ours": value,
        "difference": value - float(printed),
        **empty,
        "method": method,
    }


def audit(entry: Row) -> Row:
    """One entry of Tables II to VII, with the sign of the paper's own yield at its published fidelity."""
    protocol, q, m, n, F = entry.values()
    row = {"protocol": protocol, "q": q, "m": m, "n": n} | ours(protocol, q, m, n, F)
    if row["method"] != "sampled":
        sign, evidence = gj.exact_sign(F, m, n, q=q, protocol=protocol), "exact"
    elif gj.exact_sign(F, m, n, q=q, protocol=f"{protocol}-pooled") < 0:  # which yields at least as much
        sign, evidence = -1, "exact by pooled"
    else:
        estimate = gj.evaluate(float(F), m, n, q=q, protocol=protocol)
        sign, evidence = (
            np.sign(estimate.margin) * (abs(estimate.margin) > SIGMAS * estimate.margin_error),
            "sampled",
        )
    row |= {
        "yield_at_published": {1: "positive", -1: "negative", 0: "undecided"}[int(sign)],
        "evidence": evidence,
    }
    if protocol != "ss":
        row["below_cut"] = gj.exact_sign(F, m, n, q=q, protocol="cut") < 0
        row["one_syndrome_reading"] = one_syndrome.threshold(protocol, q, m, n) if m > 2 else ""
    return row


def two_level_code(printed: str) -> Row:
    value = gj.state_threshold(lambda F: gj.states.werner(F, 2), 0.8, 0.82, 5, phase_n=5)
    return beside(printed, float(value), "two levels, unproved")


def prior_art() -> list[Row]:
    """The figures that the paper quotes. D1 and D2 are `ms` and `cl` at n = 1."""
    return [
        {"what": "D1, m = 3"} | ours("ms", 2, 3, 1, "0.8075"),
        {"what": "D2, m = 3"} | ours("cl", 2, 3, 1, "0.7554"),
        {"what": "D1, m = 256 for the limit"} | ours("ms", 2, 256, 1, "0.7798"),
        {"what": "5-qubit cat code"} | ours("ss", 2, 2, 5, "0.80944"),
        {"what": "5 x 5 code"} | two_level_code("0.80944"),
    ]


def summary(rows: list[Row]) -> list[Row]:
    """Table I. Our best is the lowest threshold among the qubit entries of the other tables."""
    table = []
    for m, (prior, best, bound) in SUMMARY.items():
        if m == 2:
            entries = {"prior art: 5 x 5 code": two_level_code(prior)}
        else:
            entries = {
                f"prior art: D{i}": ours(name, 2, m, 1, prior)
                for i, name in ((1, "ms"), (2, "cl"))
                if m + i > 4
            }
        if candidates := select(rows, q=2, m=m):
            lowest = min(candidates, key=lambda row: round(row["ours"], 12))
            entries[f"best: {lowest['protocol']}, n = {lowest['n']}"] = ours(
                lowest["protocol"], 2, m, lowest["n"], best
            )
        entries["lower bound"] = beside(bound, float(gj.paper_bound(m)), "closed form")
        table += [{"m": m, "what": what} | entry for what, entry in entries.items()]
    return table


def best_thresholds(rows: list[Row], longest: int) -> list[Row]:
    """For each q and m: the paper's protocols at their best tabulated n, and two others at their best n."""
    table = []
    for q, m in sorted({(row["q"], row["m"]) for row in rows}):
        line: Row = {"q": q, "m": m}
        for protocol in ("ss", "ms", "cl"):
            lowest = min(select(rows, protocol=protocol, q=q, m=m), key=lambda row: row["ours"])
            line |= {protocol: lowest["ours"], f"{protocol} n": lowest["n"]}
        for protocol in ("cl-pooled", "joint"):
            n, value = lowest_threshold(m, longest, q=q, protocol=protocol)
            line |= {protocol: value, f"{protocol} n": n}
        table.append(line)
    return table


def select(rows: list[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def tally(flags: Iterable[object]) -> str:
    truths = [bool(flag) for flag in flags]
    return f"{sum(truths)} of {len(truths)}"


def findings(rows: list[Row]) -> dict[str, str]:
    """The counts on docs/paper.md."""
    cells = {(row["protocol"], row["q"], row["m"], row["n"]): row for row in rows}
    ss, many = select(rows, protocol="ss"), [row for row in rows if row["m"] > 2]
    found = {
        f"Shor-Smolin entries within {t}": tally(abs(r["difference"]) <= float(t) for r in ss)
        for t in ("2.1e-4", "1e-4")
    }
    for protocol, name in (("ms", "Maneva-Smolin"), ("cl", "Chen-Lo")):
        entries, beyond = select(rows, protocol=protocol), select(many, protocol=protocol)
        differences = [row["difference"] for row in beyond]
        found[f"{name}, m ≥ 3: ours minus published"] = f"{min(differences):+.4f} to {max(differences):+.4f}"
        for sign in ("positive", "negative", "undecided"):
            chosen = select(entries, yield_at_published=sign)
            proved = sum(row["evidence"] != "sampled" for row in chosen)
            if chosen:
                found[f"{name}: yield {sign} at the published fidelity"] = (
                    f"{len(chosen)} of {len(entries)}, {proved} proved"
                )
        found[f"{name}, m ≥ 3: below the `cut` threshold, proved"] = tally(row["below_cut"] for row in beyond)
        for t in ("2e-4", "2e-3"):
            misses = (abs(row["one_syndrome_reading"] - float(row["published"])) for row in beyond)
            found[f"{name}, m ≥ 3: the one-syndrome reading is within {t}"] = tally(
                miss <= float(t) for miss in misses
            )

    trios = [[cells[name, *key[1:]] for name in ("ss", "ms", "cl")] for key in cells if key[0] == "cl"]
    pairs, larger = (
        [t for t in trios if t[0]["m"] == 2],
        [[r["ours"] for r in t] for t in trios if t[0]["m"] > 2],
    )
    columns = [
        list(run) for _, run in itertools.groupby(many, lambda row: (row["protocol"], row["q"], row["m"]))
    ]
    return found | {
        "Chen-Lo, m = 2: printed equal to Maneva-Smolin": tally(
            c["published"] == b["published"] for _, b, c in pairs
        ),
        "Chen-Lo, m = 2: computed equal to Shor-Smolin": tally(c["lower"] == a["lower"] for a, _, c in pairs),
        "Qutrit entries below the paper's own lower bound": tally(
            float(row["published"]) < gj.paper_bound(row["m"], q=3) for row in select(rows, q=3)
        ),
        "Computed thresholds, m ≥ 3: `cl` < `ms` < `ss`": tally(c < b < a for a, b, c in larger),
        "Computed columns, m ≥ 3, that fall with n throughout": tally(
            all(np.diff([row["ours"] for row in column]) < 0) for column in columns
        ),
    }


def spot_checks(quick: bool) -> dict[str, str]:
    """The single values on docs/paper.md."""

    def at(protocol: str, m: int, n: int) -> str:
        return f"{gj.threshold(m, n, protocol=protocol).value:.5f}"

    n, lowest = lowest_threshold(3, 12 if quick else 1000)
    return {
        "`ms` at q = 2, m = 3, n = 5 (printed: 0.7566)": at("ms", 3, 5),
        "`cl` at q = 2, m = 3, n = 15 (printed: 0.7074)": at("cl", 3, 15),
        "`cl` at q = 2, m = 2, n = 2 (printed: 0.8137)": at("cl", 2, 2),
        "The 5-qubit cat code (quoted: 0.80944)": at("ss", 2, 5),
        "The 25-qubit code, 5 x 5": f"{two_level_code('0.80944')['ours']:.5f}",
        "D1 at m = 3, and as m grows (quoted: 0.8075, 0.7798)": f"{at('ms', 3, 1)}, {at('ms', 256, 1)}",
        "D2 at m = 3 (quoted: 0.7554)": at("cl", 3, 1),
        "D1 and D2 at m = 4 (printed for prior art: 0.7917)": f"{at('ms', 4, 1)}, {at('cl', 4, 1)}",
        "Lowest `ss` threshold at q = 2, m = 3": f"{lowest:.6f} at n = {n}",
        "Best n for `ss` at m = 2, for q = 2 and 3": ", ".join(
            str(lowest_threshold(2, 30, q=q)[0]) for q in (2, 3)
        ),
    }
