import numpy as np
import pytest

import zoba

RANDOM = np.random.default_rng(0)
IMAGES = RANDOM.integers(96, 160, (200, 8, 8), np.uint8)
STRIPES = np.cos(np.pi * np.arange(8) / 2) * np.ones((8, 1))


def classify(images):
    """Class 1 has no stripes, and class 0 has some."""
    lead = ((images - 0.5) * STRIPES).sum(axis=(1, 2))
    return np.stack([lead, np.ones_like(lead)], axis=1)


def test_a_callable_is_fooled_within_the_bound():
    seen = []
    found = zoba.attack(lambda images: seen.append(len(images)) or classify(images), IMAGES, epsilon=0.1, budget=3000)
    assert found.delta.shape == (8, 8) and np.abs(found.delta).max() <= 0.1 + 1e-6
    before, after = (classify(np.clip(IMAGES / 255 + delta, 0, 1)).argmax(axis=1) for delta in [0, found.delta])
    assert np.mean(before != after) == pytest.approx((found.metrics["fooled"] + found.metrics["holdout_fooled"]) / 2)
    assert found.metrics["holdout_fooled"] > 0.8 and found.calls == sum(seen)


def test_scores_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="a row for each"):
        zoba.attack(lambda images: np.zeros((len(images) + 1, 2)), IMAGES, epsilon=0.1)


@pytest.mark.parametrize("sides", [(1, 8, 8), (8, 8, 1), (64,)])
def test_a_model_gets_its_images_in_the_layout_that_was_given(sides):
    def strict(images):
        assert images.shape[1:] == sides
        return classify(images.reshape(-1, 8, 8))

    found = zoba.attack(strict, IMAGES.reshape(-1, *sides), epsilon=0.1, budget=3000)
    assert found.delta.shape == sides and found.metrics["holdout_fooled"] > 0.8


def test_a_failure_shows_in_the_summary_over_repeats():
    hopeless = zoba.Attack(classify, IMAGES, epsilon=0.005)
    results = zoba.race(hopeless, ["hf-zoba-plus"], repeats=2, budget=1000)
    assert results[0].message and f"2 of 2, such as: {results[0].message}" in repr(results)
