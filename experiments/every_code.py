"""The thresholds of every CSS code of up to seven copies, for three players, beside the repetition codes."""

import numpy as np
from common import Row, options, panels, write_csv

import ghzjax as gj

PHASE_BIAS = 10  # Z is this many times as likely as X, and as Y


def werner(error: float) -> np.ndarray:
    return np.asarray(gj.states.werner(1 - error, 3))


def mostly_phase(error: float) -> np.ndarray:
    share = error / (2 * (PHASE_BIAS + 2))
    return np.asarray(gj.states.pauli_links([(share, share, PHASE_BIAS * share)] * 2))


NOISES = {"Werner": werner, "mostly phase errors": mostly_phase}


def threshold(noise: str, code: gj.Code) -> float:
    """As a fidelity. Naming the method spares each code a compilation for its own Werner classes."""
    is_repetition = code == gj.codes.repetition(code.n)
    method = "auto" if is_repetition else "syndromes"
    root = gj.state_threshold(NOISES[noise], 0.05, 0.6, code, protocol="joint", method=method)
    return float(NOISES[noise](float(root)).flat[0])


def kind(code: gj.Code) -> str:
    for basis, name in (("Z", "repetition against flips"), ("X", "repetition against phases")):
        if code == gj.codes.repetition(code.n, basis):
            return name
    return "other"


def main() -> None:
    out, quick = options(__doc__, "every_code")
    lengths = range(1, 4 if quick else 8)
    codes = [code for n in lengths for code in gj.codes.every_css(n)]
    figure, axes = panels(1, 2)
    rows: list[Row] = []
    for noise, ax in zip(NOISES, axes, strict=True):
        own: list[Row] = [
            {
                "noise": noise,
                "n": code.n,
                "code": code.name,
                "kind": kind(code),
                "threshold": threshold(noise, code),
            }
            for code in codes
        ]
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(own))
        x, y = np.transpose([(row["n"], row["threshold"]) for row in own])
        ax.scatter(x + jitter, y, s=5, color="0.6", linewidths=0, label="every CSS code")
        for name, marker in (("repetition against flips", "o"), ("repetition against phases", "s")):
            line = [row for row in own if row["kind"] == name or row["n"] == 1]
            ax.plot(
                [row["n"] for row in line],
                [row["threshold"] for row in line],
                marker=marker,
                markersize=4,
                label=name,
            )
        ax.set(xlabel="copies in a block, $n$", ylabel="threshold fidelity", title=f"{noise}, joint, $m = 3$")
        ax.margins(y=0.3)
        ax.set_ylim(bottom=y.min() - 0.003)
        ax.legend(fontsize="small", loc="upper left")
        for n in lengths:
            alike = [row for row in own if row["n"] == n]
            best = min(alike, key=lambda row: (round(row["threshold"], 11), row["kind"] == "other"))
            print(f"{noise}, n={n}, {len(alike)} codes: {best['threshold']:.6f}, by {best['code']}")
        rows += own
    write_csv(out / "thresholds.csv", rows)
    figure.savefig(out / "every_code.png", dpi=130)


if __name__ == "__main__":
    main()
