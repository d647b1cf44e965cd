"""The proved number of GHZ states against the number of noisy copies, for three players."""

import numpy as np
from common import options, panels, write_csv

import ghzjax as gj


def main() -> None:
    out, quick = options(__doc__, "finite_copies")
    supplies = np.geomspace(100, 1e7, 6 if quick else 200).round().astype(int).tolist()
    figure, (ax,) = panels(1, 1)
    rows = []
    for F in (0.95, 0.85, 0.78, 0.75):
        state = gj.states.werner(F, 3)
        outputs = np.array([N * gj.state_rate(state, 1, protocol="joint", copies=N) for N in supplies])
        (line,) = ax.loglog(supplies, np.where(outputs > 0, outputs, np.nan), label=f"$F = {F}$")
        ax.loglog(
            supplies, np.multiply(supplies, gj.rate(F, 3, 1, protocol="joint")), ":", color=line.get_color()
        )
        rows += [{"F": F, "copies": N, "outputs": made} for N, made in zip(supplies, outputs, strict=True)]
    ax.plot([], [], ":", color="0.3", label="at the asymptotic rate")
    ax.set(xlabel="noisy copies", ylabel="perfect GHZ states", xlim=(100, 1e7), ylim=(1, 1e7))
    ax.set_title("joint, $m = 3$, $n = 1$, failure $10^{-6}$")
    ax.legend(fontsize="small")
    write_csv(out / "outputs.csv", rows)
    figure.savefig(out / "finite_copies.png", dpi=130)


if __name__ == "__main__":
    main()
