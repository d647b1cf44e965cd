"""JAX's own ways to use several devices, and its strict settings."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ghzjax as gj
from tests.states.test_yields import random_state
from tests.support import python

TWO_DEVICES = """
import jax, numpy as np, ghzjax as gj
from ghzjax.engine import jobs
F, close = np.linspace(0.6, 0.95, 8), lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-11)
mesh, second = jax.make_mesh((2,), ("x",)), jax.devices()[1]
split = jax.NamedSharding(mesh, jax.P("x"))
sharded, each = jax.device_put(F, split), jax.shard_map(mesh=mesh, in_specs=jax.P("x"), out_specs=jax.P("x"))

def rate(F):
    return gj.rate(F, 3, 5)

for function in (rate, lambda F: gj.margin(F, 3, 2000)):
    expected = function(F)
    for call in (jax.jit(function), jax.jit(each(function)), function):
        result = call(sharded)
        close(result, expected)
        assert result.sharding.is_equivalent_to(split, 1)

states = np.array([gj.states.werner(f, 3) for f in F])
for n, settings in ((3, {"phase_n": 2}), (300, {"samples": 256})):
    many = jax.vmap(lambda state: gj.state_margin(state, n, **settings))
    close(jax.jit(each(many))(jax.device_put(states, split)), jax.jit(many)(states))
many = jax.jit(jax.vmap(lambda state: gj.state_rate(state, 5)))
close(many(jax.device_put(states, split)), rate(F))
close(jax.jit(jax.vmap(lambda F: gj.rate(F, 3, [3, 5])))(sharded)[:, 1], rate(F))
mixed = jax.jit(lambda F: gj.margin(F[:, None], 3, [5, 2000]))
close(mixed(jax.device_put(F, jax.NamedSharding(mesh, jax.P()))), mixed(F))
noisy = jax.vmap(lambda F: gj.recurrence(gj.states.through([gj.channels.damping(1 - F)] * 3), "FP").copies)
close(jax.jit(each(noisy))(sharded), jax.jit(noisy)(F))

with jax.set_mesh(mesh):
    slopes = jax.jit(jax.grad(lambda F: rate(F).sum()))(sharded)
    close(slopes, jax.jit(each(jax.vmap(jax.grad(rate))))(sharded))
    close(gj.scan(F, 3, 5).rate.values.ravel(), rate(F))
    close(gj.landscape(lambda F: gj.states.werner(F, 3), {"F": F}, 5).rate.values.ravel(), rate(sharded))
    close(gj.state_rate(states[0], 5), rate(0.6))

busy = set()
def spying(launch):
    return lambda *arguments: busy.add(jax.tree.leaves(results := launch(*arguments))[0].device) or results
jobs.launch, jobs._launch_briefly = spying(jobs.launch), spying(jobs._launch_briefly)
assert rate(jax.device_put(F, second)).devices() == {second}
assert gj.state_rate(jax.device_put(states[0], second), 2).devices() == {second}
with jax.default_device(second):
    assert rate(F).devices() == rate(0.8).devices() == {second}
    gj.threshold(3, 5), gj.scan(F, 3, [2, 3])
assert busy == {second}
"""


@pytest.mark.quick
@pytest.mark.slow
def test_two_devices():
    python("-c", TWO_DEVICES, env={"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu", "JAX_ENABLE_X64": "1"})


@pytest.mark.parametrize(
    "function",
    [
        lambda F: gj.rate(F, 3, 5),
        lambda F: gj.state_rate(gj.states.through([gj.channels.damping(1 - F)] * 2), 300, method="pairs"),
        lambda F: gj.recurrence(gj.states.werner(F, 3), "FP", gate_error=F / 100).fidelity,
    ],
)
def test_strict_dtype_promotion(x64, function):
    with jax.numpy_dtype_promotion("strict"):
        value, slope = jax.value_and_grad(jax.jit(function))(0.9)
        left, middle, right = (float(function(0.9 + step)) for step in (-1e-7, 0, 1e-7))
    assert (value, slope) == pytest.approx((middle, (right - left) / 2e-7), rel=1e-5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: gj.rate(jnp.array(0.767490675), 3, 5),
        lambda: gj.evaluate([0.5, np.float16(0.8)], 3, 5),
        lambda: gj.exact_sign(np.float32(0.8), 3, 5),
        lambda: gj.state_rate(jnp.asarray(random_state(2, 3)), 1),
        lambda: gj.channels.dephasing(jnp.array(0.1)),
    ],
)
def test_concrete_input_below_64_bits_warns(call):
    with pytest.warns(UserWarning, match=r"(16|32)-bit precision.*jax_enable_x64"):
        call()
