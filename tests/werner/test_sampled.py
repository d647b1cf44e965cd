import numpy as np
import pytest

import ghzjax as gj
from ghzjax.tables import cache


@pytest.mark.parametrize(
    ("protocol", "q", "m", "n"), [("ms", 2, 4, 7), ("cl", 2, 4, 6), ("cl", 3, 3, 5), ("ms", 2, 5, 4)]
)
def test_the_standard_error_is_honest(protocol, q, m, n):
    exact = gj.threshold(m, n, q=q, protocol=protocol)
    runs = [
        gj.threshold(m, n, q=q, protocol=protocol, method="sampled", samples=2000, seed=seed)
        for seed in range(60)
    ]
    scores = np.array([(run.value - exact.value) / run.error for run in runs])
    assert (exact.method, runs[0].method) == ("placements", "sampled")
    assert abs(scores.mean()) < 0.45  # 3.5 standard errors of a mean of 60
    assert 0.72 < scores.std() < 1.3


def test_results_repeat_and_follow_their_settings():
    def run(**settings):
        cache.CACHE.clear()
        return gj.evaluate(0.7, 6, 6, protocol="ms", **{"samples": 500} | settings)

    first = run()
    assert first.method == "sampled"
    assert run().rate == first.rate != run(seed=1).rate
    assert run(samples=8000).rate_error == pytest.approx(first.rate_error / 4, rel=0.3)


@pytest.mark.parametrize(("q", "m"), [(2, 8), (3, 6)])
def test_sampling_reaches_the_promised_sizes(q, m):
    ms, cl, pooled = (
        gj.threshold(m, 21, q=q, protocol=name, samples=1000) for name in ("ms", "cl", "cl-pooled")
    )
    assert pooled.value < cl.value < ms.value < gj.threshold(m, 21, q=q).value


@pytest.mark.parametrize(("m", "n"), [(2, 3000), (200, 1)])
def test_printed_protocols_reduce_to_pooled_ones_at_any_size(m, n):
    for name in ("ms", "cl"):
        assert gj.margin([0.8], m, n, protocol=name) == gj.margin([0.8], m, n, protocol=f"{name}-pooled")
