"""The lowest qubit thresholds for each m, proved, beside the paper's claim and the impossible."""

import contextlib

import numpy as np
from common import Row, lowest_threshold, options, panels, write_csv
from paper_audit import published

import ghzjax as gj

# ms and cl never beat their pooled forms, and cut needs receivers who talk both ways.
REAL = ("joint", "cl-pooled", "ms-pooled", "ss")


def proved(m: int, n: int, protocol: str) -> gj.Certificate:
    for digits in range(12, 1, -1):
        with contextlib.suppress(gj.UndecidedError):
            return gj.certify(m, n, protocol=protocol, digits=digits)
    return gj.certify(m, n, protocol=protocol, digits=1)


def main() -> None:
    out, quick = options(__doc__, "lowest_thresholds")
    players, longest = (range(2, 4), 30) if quick else (range(2, 9), 100_000)
    rows: list[Row] = []
    for m in players:
        lowest = {name: lowest_threshold(m, longest, protocol=name) for name in REAL}
        protocol = min(REAL, key=lambda name: round(lowest[name][1], 13))
        n, threshold = lowest[protocol]
        proof = proved(m, n, protocol)
        claims = [float(row["threshold"]) for row in published() if (row["q"], row["m"]) == (2, m)]
        cut = proved(m, lowest_threshold(m, min(longest, 400), protocol="cut")[0], "cut")
        rows.append(
            {name: value for name, value in vars(proof).items() if name != "code"}
            | {
                "threshold": threshold,
                "paper": min(claims, default=np.nan),
                "impossible": gj.impossible_below(m),
                "cut_n": cut.n,
                "cut_lower": cut.decimals[0],
                "cut_upper": cut.decimals[1],
            }
        )
        print(proof, cut, f"paper {rows[-1]['paper']}, impossible at {rows[-1]['impossible']:.4f}")

    figure, (near, far) = panels(1, 2)
    many = np.arange(2, 25)
    for ax, m_values in ((near, np.array(players)), (far, many)):
        ax.fill_between(
            m_values, 0.48, gj.impossible_below(m_values), color="0.85", label="impossible one-way"
        )
        ax.axhline(0.5, color="grey", linestyle=":")
        ax.set(xlabel="players $m$", ylabel="fidelity", ylim=(0.48, 0.83))
    near.plot(players, [row["threshold"] for row in rows], "o-", label="lowest with hashing, proved")
    talking = [float(row["cut_upper"]) for row in rows]
    near.plot(players, talking, "s--", color="C2", markersize=4, label="receivers talk both ways, proved")
    near.plot(
        players, [row["paper"] for row in rows], "x", color="firebrick", label="lowest in the paper's tables"
    )
    far.plot(many, gj.limit_threshold(many), "o-", markersize=3, label=r"threshold as $n \to \infty$")
    near.legend(fontsize="small")
    far.legend(fontsize="small")
    write_csv(out / "lowest.csv", rows)
    figure.savefig(out / "lowest_thresholds.png", dpi=130)


if __name__ == "__main__":
    main()
