"""A fit that was stored in format 1 opens, and says what it said then."""

import json
from pathlib import Path

import numpy as np
import pytest

import meshrange as mr

HERE = Path(__file__).parent


def answers(fit):
    points = [(10, 10), (55, 20), (30, 50)]
    return {
        "origins": fit.origins.tolist(),
        "start_intervals": fit.start_intervals.tolist(),
        "effect": fit.effects["cover: wood"],
        "speed": fit.speed,
        "region": int(fit.origin_region().sum()),
        "predict": fit.predict(points).tolist(),
        "interval": fit.interval(points).tolist(),
        "probability": fit.probability(points, 2012).tolist(),
    }


def test_a_stored_fit_of_format_1():
    then = json.loads((HERE / "fit-1.json").read_text())
    for name, now in answers(mr.load_fit(HERE / "fit-1.nc")).items():
        assert np.array(now) == pytest.approx(np.array(then[name]), abs=0.01), name
