"""A three-player star with two Pauli links: the yield landscape, and the best split of an error budget."""

import jax
import jax.numpy as jnp
import numpy as np
from common import options, panels, write_csv
from descent import minimise

import ghzjax as gj

PROTOCOL, LENGTH, BUDGET = "cl-pooled", 2, 0.16
MIXES = np.array([[1 / 3, 1 / 3, 1 / 3], [0.7, 0.1, 0.2]])  # X, Y and Z: depolarizing, and mostly flips


def rate(errors: jax.Array) -> jax.Array:
    return gj.state_rate(gj.states.pauli_links(errors[:, None] * MIXES), LENGTH, protocol=PROTOCOL)


def split(share: jax.Array) -> jax.Array:
    return BUDGET * jnp.stack([share, 1 - share], axis=-1)


def main() -> None:
    out, quick = options(__doc__, "star_landscape")
    jax.config.update("jax_enable_x64", True)
    axis = np.linspace(0, 0.3, 13 if quick else 121)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    shares = jnp.linspace(0, 1, 401)
    points = jnp.concatenate([grid, split(shares)])
    values, slopes = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(rate)))(points))
    rates, gradients, along = values[: len(grid)], slopes[: len(grid)], values[len(grid) :]

    logit, lowest = minimise(lambda x: -rate(split(jax.nn.sigmoid(x))), jnp.linspace(-3, 3, 7), 400)
    best = np.asarray(split(jax.nn.sigmoid(logit)))
    print(f"best split of {BUDGET}: p1 = {best[0]:.5f}, p2 = {best[1]:.5f}, rate {-lowest:.6f}")
    print(
        f"even split: rate {along[len(along) // 2]:.6f}; best of {len(along)} splits: rate {along.max():.6f}"
    )

    figure, (landscape, budget) = panels(1, 2)
    surface, size = rates.reshape(len(axis), -1), np.abs(rates).max()
    filled = landscape.contourf(axis, axis, surface, 20, cmap="RdBu", vmin=-size, vmax=size)
    figure.colorbar(filled, ax=landscape, label="rate")
    landscape.contour(axis, axis, surface, [0], colors="black")
    stride = len(axis) // 10
    arrows = (
        np.arange(len(grid))
        .reshape(surface.shape)[stride // 2 + 1 :: stride, stride // 2 + 1 :: stride]
        .ravel()
    )
    landscape.quiver(*grid[arrows].T, *gradients[arrows].T, color="0.25", angles="xy")
    landscape.plot([0, BUDGET], [BUDGET, 0], "--", color="darkorange")
    landscape.plot(*best, "*", color="darkorange", markersize=12, markeredgecolor="black", clip_on=False)
    landscape.set(xlabel="$p_1$ (depolarizing link)", ylabel="$p_2$ (link with mostly flips)")
    landscape.set(title=f"{PROTOCOL}, $n = {LENGTH}$: zero contour and gradients")
    budget.plot(BUDGET * shares, along, color="darkorange")
    budget.plot(best[0], -lowest, "*", color="darkorange", markersize=12, markeredgecolor="black")
    budget.set(xlabel="$p_1$", ylabel="rate", title=f"along $p_1 + p_2 = {BUDGET}$")

    names = ("p1", "p2", "rate", "slope_p1", "slope_p2")
    write_csv(
        out / "landscape.csv", [dict(zip(names, row, strict=True)) for row in np.c_[grid, rates, gradients]]
    )
    write_csv(
        out / "best_split.csv", [{"p1": best[0], "p2": best[1], "rate": -lowest, "grid_rate": along.max()}]
    )
    figure.savefig(out / "star_landscape.png", dpi=130)


if __name__ == "__main__":
    main()
