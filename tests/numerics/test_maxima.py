import numpy as np
from scipy.signal import find_peaks

from nsmeas.numerics.arrays import median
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


def test_the_median_is_numpys():
    random = np.random.default_rng(2)
    for shape in (1, 2, 301, (3, 600), (3, 1001)):
        for kind in (np.float32, np.float64):
            values = random.normal(size=shape).astype(kind)
            assert median(values) == np.median(values)
    assert np.isnan(median(np.array([1.0, np.nan, 2.0, 3.0, 4.0])))
