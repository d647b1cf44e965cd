"""The yield of three-qubit Werner states against F, one-way and two-way, with both impossible regions."""

import numpy as np
from common import options, panels, write_csv

import ghzjax as gj


def main() -> None:
    out, quick = options(__doc__, "two_way_yields")
    F = np.linspace(0.25, 1, 7 if quick else 151)
    one_way = gj.best_length(F, 3, protocol="joint", max_n=30).rate
    basic = np.array([gj.best_schedule(gj.states.werner(f, 3)).rate for f in F])
    found = [gj.best_schedule(gj.states.werner(f, 3), moves="all") for f in F]
    two_way = np.array([best.rate for best in found])

    figure, (ax, gains) = panels(1, 2)
    never, not_one_way = (float(gj.impossible_below(3, two_way=both)) for both in (True, False))
    ax.axvspan(F[0], never, color="0.7", label="impossible by any protocol")
    ax.axvspan(never, not_one_way, color="0.9", label="impossible one-way")
    for rates, label in ((two_way, "two-way, with all moves"), (one_way, "one-way, at the best $n$")):
        ax.semilogy(F, np.where(rates > 0, rates, np.nan), label=label)
    ax.set(
        xlabel="fidelity $F$",
        ylabel="GHZ states per copy",
        title="joint, $m = 3$",
        xlim=(F[0], 1),
        ylim=(1e-7, 1.5),
    )
    figure.legend(fontsize="small", loc="outside lower center", ncols=4)
    gains.plot(F[basic > 1e-6], 100 * (two_way[basic > 1e-6] / basic[basic > 1e-6] - 1))
    gains.set(xlabel="fidelity $F$", ylabel="gain over the basic moves (%)", xlim=(F[0], 1))
    rows = zip(F, one_way, found, strict=True)
    write_csv(
        out / "yields.csv",
        [
            {"F": f, "one_way": a, "two_way": b.rate, "schedule": b.schedule, "ending": b.ending}
            for f, a, b in rows
        ],
    )
    figure.savefig(out / "two_way_yields.png", dpi=130)


if __name__ == "__main__":
    main()
