import numpy as np
from scipy.signal import find_peaks

from nsmeas.numerics.signal.maxima import prominent_maxima


def test_maxima_are_those_that_scipy_finds():
    random = np.random.default_rng(1)
    found = 0
    for trial in range(600):
        noise = random.normal(size=random.integers(1, 120))
        rough = np.cumsum(noise) if trial % 2 else noise
        values = np.repeat(rough, random.integers(1, 4, len(rough)) if trial % 3 else 1)
        rules = {"height": random.normal(), "prominence": random.uniform(0, 2), "distance": random.uniform(1, 9)}
        expected = find_peaks(values, **rules)[0].tolist()
        assert prominent_maxima(values, **rules) == expected
        found += len(expected)
    assert found > 2000
