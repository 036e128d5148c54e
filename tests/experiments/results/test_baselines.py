"""What a run without a target is compared with."""

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import run


def test_prediction_is_reported_beside_its_baselines():
    series = np.sin(np.arange(3001)[:, None] / 3 + np.arange(7))
    series[1000:1010, 4] = np.nan
    scenario = small(
        {
            "signals.series_file": series,
            "samples": None,
            "algorithm": {"name": "md-nlms", "taps": 2, "step_size": 0.5},
        }
    )
    summary = run(scenario, "local").summary
    repeated = 10 * np.log10((np.diff(series, axis=0)[-300:] ** 2).mean())
    alone = simulate(scenario.replace({"exchange.every": 0})).summary
    assert summary["baselines"]["last_value"]["steady_mse_db"] == pytest.approx(repeated)
    assert summary["baselines"]["no_cooperation"]["mse_db"] == alone["mse_db"] != summary["mse_db"]
    assert summary["steady_mse_db"] < repeated - 30 and summary["steady_msd_db"] is None
