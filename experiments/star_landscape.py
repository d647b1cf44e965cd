"""Where to put the source of a three-player star: a noise model, its landscape, and the best
design by optax.
"""

import jax
import jax.numpy as jnp
import numpy as np
from common import options, panels, write_csv
from descent import minimise
from jax.typing import ArrayLike
from matplotlib.colors import ListedColormap

import ghzjax as gj

PROTOCOL, LENGTHS = "cl-pooled", [1, 2, 3]
STATIONS = np.array([[0.0, 0.0], [30.0, 0.0], [12.0, 22.0]])  # km
FIBRES = np.array([0.001, 0.004, 0.002])  # depolarizing errors per km, to each station
T1, T2, SPEED = 20.0, 4.0, 200.0  # ms, ms and km/ms


def star(x: float | jax.Array, y: float | jax.Array) -> jax.Array:
    """A source at (x, y) sends a qubit to each station, where it waits for the last to arrive."""
    distances = jnp.sqrt((x - STATIONS[:, 0]) ** 2 + (y - STATIONS[:, 1]) ** 2 + 1e-2)
    errors, waits = -0.75 * jnp.expm1(-FIBRES * distances / 0.75), (distances.max() - distances) / SPEED
    links = [
        gj.channels.compose(gj.channels.depolarizing(error), gj.channels.memory(wait, T1, T2))
        for error, wait in zip(errors, waits, strict=True)
    ]
    return jnp.asarray(gj.states.through(links))


def cost(place: jax.Array) -> ArrayLike:
    return -gj.state_rate(star(*place), LENGTHS, protocol=PROTOCOL).max()


def main() -> None:
    out, quick = options(__doc__, "star_landscape")
    jax.config.update("jax_enable_x64", True)
    size = 21 if quick else 241
    axes = {"x": np.linspace(-25, 65, size), "y": np.linspace(-35, 45, size)}
    found = gj.landscape(star, axes, LENGTHS, protocol=PROTOCOL)

    place, lowest = minimise(cost, jnp.asarray((STATIONS + STATIONS.mean(axis=0)) / 2), 600)
    centre, grid = -float(jnp.asarray(cost(jnp.asarray(STATIONS.mean(axis=0))))), float(found.best_rate.max())
    print(f"best place: x = {place[0]:.2f} km, y = {place[1]:.2f} km, rate {-lowest:.6f}")
    print(f"at the stations' centre: rate {centre:.6f}; best of the grid: rate {grid:.6f}")

    figure, (rates, lengths) = panels(1, 2)
    gj.plot.heatmap(found, rates)
    colours = ListedColormap(
        ["0.85", "#0072b2", "#e69f00", "#009e73"]
    )  # which colour-blind readers tell apart
    mesh = lengths.pcolormesh(found.x, found.y, found.best_n.T, cmap=colours, vmin=-0.5, vmax=3.5)
    figure.colorbar(mesh, label="best code length $n$").set_ticks(range(4), labels=["none", "1", "2", "3"])
    for ax in (rates, lengths):
        ax.plot(*STATIONS.T, "^", color="white", markeredgecolor="black")
        ax.plot(*place, "*", color="darkorange", markersize=12, markeredgecolor="black")
        ax.set(xlabel="$x$ of the source (km)", ylabel="$y$ (km)")
    found.to_dataframe().to_csv(out / "landscape.csv")
    write_csv(out / "best_place.csv", [{"x": place[0], "y": place[1], "rate": -lowest, "grid_rate": grid}])
    figure.savefig(out / "star_landscape.png", dpi=130)


if __name__ == "__main__":
    main()
