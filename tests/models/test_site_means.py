"""The mean of the values at one point."""

import numpy as np

from cwo_ask_tell._models.repeats import site_means


def test_equal_values_keep_every_bit_and_others_are_averaged():
    """A rounding error between two points of a plateau would make all above it seem a penalty."""
    values, sites = np.array([0.1, 1.0, 0.1, 0.1, 2.0, 0.1]), np.array([7, 2, 7, 7, 2, 40])
    assert site_means(values, sites).tolist() == [0.1, 1.5, 0.1, 0.1, 1.5, 0.1]
