import numpy as np
import pandas as pd

from cpd_engine import Settings, analyze, read
from cpd_engine.analysis.comparison import EXACT, GREEDY, compare
from cpd_engine.charts.comparison import comparison_chart, comparison_table
from tests.analysis.method_inputs import dated, noise


def test_binary_segmentation_misses_what_the_exact_search_finds(sample_folder):
    usage = read(sample_folder / "net_load.csv").series[0].usage
    comparison = compare(analyze(usage))
    for name, search in (EXACT, "pelt"), (GREEDY, "binseg"):
        changes = analyze(usage, settings=Settings(search=search)).changes
        assert comparison.found[name] == tuple(change.time for change in changes)
    masked = pd.Timestamp("2022-12-12")
    assert masked in comparison.found[EXACT] and masked in comparison.missed_by_greedy
    assert comparison.found[GREEDY] == (pd.Timestamp("2021-07-01"),)
    assert "Binary segmentation misses" in comparison.summary
    row = comparison_table(comparison).set_index(EXACT).loc[masked]
    assert pd.isna(row[GREEDY])


def test_a_detector_that_cannot_take_the_data_is_left_out_with_its_reason():
    usage = dated(noise(240) + 4 * (np.arange(240) >= 160))
    comparison = compare(analyze(usage))
    (agreed,) = comparison.agreed
    assert agreed.time == usage.index[160] and len(agreed.dates) == len(comparison.found) == 5
    assert any("negative values" in note for note in comparison.notes)
    assert [marker.x for marker in comparison_chart(comparison).markers] == [agreed.time]
