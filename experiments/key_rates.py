"""Conference key rates of Werner states against the bit error rate, for three to six players."""

import functools

import numpy as np
from common import Row, options, panels, write_csv

import ghzjax as gj


def werner(qber: float, m: int) -> object:
    """Half of the 2^m labels flip a given receiver."""
    return gj.states.werner(1 - qber * (2**m - 1) / 2 ** (m - 1), m)


def main() -> None:
    out, quick = options(__doc__, "key_rates")
    errors = np.linspace(0.001, 0.42, 5 if quick else 200)
    players = [3] if quick else [3, 4, 5, 6]
    figure, axes = panels(2, 2)
    rows: list[Row] = []
    for m, ax in zip(players, axes, strict=False):
        for colour, protocol in enumerate(("bb84", "six-state", "joint")):
            family = functools.partial(werner, m=m)
            found = gj.landscape(family, {"qber": errors}, range(1, 9), protocol=protocol, keep="passed")
            plain = found.rate.sel(n=1).values
            best = found.best_rate.values
            ax.semilogy(errors, np.where(plain > 0, plain, np.nan), f"C{colour}", label=protocol)
            ax.semilogy(errors, np.where(best > 0, best, np.nan), f"C{colour}--")
            rows += [
                {"m": m, "protocol": protocol, "qber": qber, "n=1": one, "discarding": most}
                for qber, one, most in zip(errors, plain, best, strict=True)
            ]
        ax.plot([], [], "--", color="0.3", label=r"discarding, best $n \leq 8$")
        ax.set(
            xlabel="bit error rate",
            ylabel="key bits for each round",
            title=f"$m = {m}$",
            xlim=(0, 0.42),
            ylim=(1e-4, 1.3),
        )
    axes[0].legend(fontsize="small", loc="lower left")
    write_csv(out / "keys.csv", rows)
    figure.savefig(out / "key_rates.png", dpi=110)


if __name__ == "__main__":
    main()
