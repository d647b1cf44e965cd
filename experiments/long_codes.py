"""Shor-Smolin thresholds of qubits up to n = 10,000: the best length for each m, and the limits."""

import numpy as np
from common import lowest_threshold, options, panels, spread_lengths, write_csv

import ghzjax as gj


def certified_minimum(m: int, n: int) -> list[gj.Certificate]:
    """Brackets at n - 1, n and n + 1, which prove that the middle threshold is the lowest of the three."""
    before, middle, after = proofs = [gj.certify(m, length) for length in (n - 1, n, n + 1)]
    if not middle.upper < min(before.lower, after.lower):
        raise ArithmeticError(f"n = {n} is not proved to be a minimum: {proofs}")
    return proofs


def main() -> None:
    out, quick = options(__doc__, "long_codes")
    players, longest = (range(2, 4), 12) if quick else (range(2, 7), 10_000)
    lengths = spread_lengths(longest)
    figure, (by_length, by_players) = panels(1, 2)
    rows, best = [], []
    for m in players:
        found, limit = gj.threshold(m, lengths), float(gj.limit_threshold(m))
        columns = zip(lengths, found.value, found.error, found.method, strict=True)
        rows += [
            {"m": m, "n": n, "threshold": t, "error": e, "method": how, "limit": limit}
            for n, t, e, how in columns
        ]
        n, lowest = lowest_threshold(m, longest)
        best.append({"m": m, "n": n, "threshold": lowest, "limit": limit, "longest_tried": n == longest})
        remark = " (the longest tried)" if n == longest else ""
        print(f"m = {m}: lowest at n = {n}{remark}, {lowest:.9f}; limit {limit:.9f}")
        (line,) = by_length.semilogx(lengths, found.value, label=f"$m = {m}$")
        by_length.axhline(limit, color=line.get_color(), linestyle=":", linewidth=0.9)
        by_length.plot(n, lowest, "o", color=line.get_color(), markersize=4)
    by_length.set(
        xlabel="code length $n$", ylabel="threshold fidelity", title="minima (dots) and limits (dotted)"
    )
    by_length.legend(fontsize="small", ncols=3)

    many = np.arange(2, 41)
    limits = gj.limit_threshold(many)
    by_players.plot(many, limits, "o-", markersize=3, color="black", linewidth=1)
    by_players.axhline(0.5, color="grey", linestyle=":")
    by_players.set(xlabel="players $m$", ylabel="limit of the threshold", title=r"$n \to \infty$")

    minimum = best[0] if quick else best[1]
    proofs = certified_minimum(int(minimum["m"]), int(minimum["n"]))
    print("proved lower than both neighbours:", *proofs, sep="\n  ")
    write_csv(out / "thresholds.csv", rows)
    write_csv(out / "best_lengths.csv", best)
    write_csv(out / "limits.csv", [{"m": m, "limit": limit} for m, limit in zip(many, limits, strict=True)])
    write_csv(out / "minimum.csv", [vars(proof) for proof in proofs])
    figure.savefig(out / "long_codes.png", dpi=130)


if __name__ == "__main__":
    main()
