"""Among three-qubit states of one fidelity, the lowest rate of each fixed protocol, by gradient descent."""

import jax
import jax.numpy as jnp
import numpy as np
from common import Row, options, panels, write_csv
from descent import minimise

import ghzjax as gj

FIDELITY, PLAYERS = 0.85, 3
ERRORS = ["".join(map(str, digits)) for digits in np.ndindex((2,) * PLAYERS)][1:]  # phase, then the flips


def state(logits: jax.Array) -> jax.Array:
    return jnp.append(FIDELITY, (1 - FIDELITY) * jax.nn.softmax(logits)).reshape((2,) * PLAYERS)


def worst(protocol: str, n: int, steps: int) -> Row:
    starts = 2 * jax.random.normal(jax.random.key(0), (32, len(ERRORS)))
    logits, lowest = minimise(
        lambda logits: gj.state_rate(state(logits), n, protocol=protocol), starts, steps
    )
    werner = float(gj.rate(FIDELITY, PLAYERS, n, protocol=protocol))
    weights = dict(zip(ERRORS, state(logits).ravel()[1:].tolist(), strict=True))
    print(f"{protocol:>9}, n = {n}: Werner {werner:+.5f}, lowest found {lowest:+.5f}", flush=True)
    return {"protocol": protocol, "n": n, "werner_rate": werner, "lowest_rate": lowest} | weights


def main() -> None:
    out, quick = options(__doc__, "worst_case")
    jax.config.update("jax_enable_x64", True)
    protocols, lengths = (("ss",), (1,)) if quick else (gj.PROTOCOLS, (1, 3))
    figure, axes = panels(len(lengths), 2)
    rows, places = [], np.arange(len(protocols))
    for n, (bars, shares) in zip(lengths, axes.reshape(-1, 2), strict=True):
        found = [worst(protocol, n, 300 if quick else 1000) for protocol in protocols]
        rows += found
        bars.barh(places - 0.2, [row["werner_rate"] for row in found], 0.4, label="Werner state")
        bars.barh(places + 0.2, [row["lowest_rate"] for row in found], 0.4, label="worst state found")
        bars.axvline(0, color="black", linewidth=0.8)
        bars.set(
            yticks=places, yticklabels=protocols, xlabel="rate", title=f"$F = {FIDELITY}$, $m = 3$, $n = {n}$"
        )
        bars.invert_yaxis()
        image = shares.imshow(
            [[row[e] for e in ERRORS] for row in found], vmin=0, cmap="Blues", aspect="auto"
        )
        shares.set(xticks=range(len(ERRORS)), xticklabels=ERRORS, yticks=places, yticklabels=protocols)
        shares.set(xlabel="error (phase, flip 1, flip 2)", title="the worst state found")
        figure.colorbar(image, ax=shares, label="weight")
    axes[0].legend(fontsize="small")
    write_csv(out / "worst_case.csv", rows)
    figure.savefig(out / "worst_case.png", dpi=130)


if __name__ == "__main__":
    main()
