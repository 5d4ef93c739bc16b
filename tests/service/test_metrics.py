from livesampen_service import metrics
from livesampen_service.protocol.settings import Settings


def test_a_histogram_is_cumulative_and_its_bounds_are_inclusive():
    latency = metrics.Latency()
    for seconds in (0.001, 0.002, 99.0):
        latency.observe(seconds)
    lines = metrics.render([latency.family("wait", "")]).decode().splitlines()
    assert {
        'wait_bucket{le="0.001"} 1.0',
        'wait_bucket{le="10.0"} 2.0',
        'wait_bucket{le="+Inf"} 3.0',
        "wait_sum 99.003",
    } <= set(lines)


def test_an_undefined_value_is_absent_rather_than_zero():
    reading = b'{"sensor": "a", "sampen": null, "index": 7, "missing": 0}'
    text = metrics.render(metrics.sensor_families([("warming", Settings(), reading)])).decode()
    assert 'livesampen_sensor_index{sensor="a"} 7.0' in text
    assert "livesampen_sensor_sampen{" not in text
