"""`serve --demo`: a few sensors, fed over the server's own socket as any gateway would feed them.

`demo-ecg`, `demo-rr` and `demo-heart` are five minutes of record 208 of the MIT-BIH Arrhythmia
Database (Moody and Mark, PhysioNet), as the sleepecg package ships it. That heart has many ectopic
beats. The other sensors are generated, and named so.
"""

import asyncio
import contextlib
import logging
import ssl
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from livesampen import signals
from livesampen_service.client import AsyncClient, ClientError
from livesampen_service.playback import Track, play

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_GENERATED_RATE = 50
_GENERATED_WINDOW = 500


class _Sensor(NamedTuple):
    track: Track
    settings: dict[str, Any]


async def feed(url: str, token: str | None = None) -> None:
    """Feed the server at `url`, which is this very process, until cancelled."""
    # The client would warn that it has lost the server whenever that stops.
    logging.getLogger("livesampen_service.client").setLevel(logging.ERROR)
    try:
        async with AsyncClient(url, token=token, ssl=_trusting_ourselves()) as client:
            await asyncio.gather(_feed(client, _generated), _feed(client, _recorded))
    except Exception as error:
        log.warning("the demo has stopped: %s", error)


async def _feed(client: AsyncClient, load: Callable[[], list[_Sensor]]) -> None:
    sensors = await asyncio.to_thread(load)
    async with client.gateway() as gateway:
        for track, settings in sensors:
            await gateway.add(track.sensor, **settings)
        async for due in play([sensor.track for sensor in sensors], tick=_TICK_SECONDS):
            for sensor, samples in due.items():
                # A sensor that a user has deleted or taken over is left alone.
                with contextlib.suppress(ClientError):
                    await gateway.send(sensor, samples)


def _trusting_ourselves() -> ssl.SSLContext:
    """The certificate is for the server's public name, not for the address it listens on."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _sensor(id: str, samples: NDArray[Any], ahead: int, **settings: Any) -> _Sensor:
    """Its first window is sent at once, so that there is a value to see from the start."""
    rate = settings.get("rate")  # without one, the samples are intervals in ms
    track = Track(f"demo-{id}", samples, rate=rate, beat_unit=0.001, repeat=True, ahead=ahead)
    return _Sensor(track, settings if "signal" in settings else {"window": ahead, **settings})


def _recorded() -> list[_Sensor]:
    try:
        from sleepecg import detect_heartbeats, get_toy_ecg  # type: ignore[attr-defined]
    except ImportError:
        log.warning("for a real ECG in the demo, run pip install '.[demo]' in livesampen's folder")
        return []
    ecg, rate = get_toy_ecg()
    intervals = np.diff(detect_heartbeats(ecg, rate)) * 1000 / rate
    log.info("demo: the ECG is MIT-BIH Arrhythmia Database record 208 (Moody and Mark, PhysioNet)")
    heart = {"signal": "ecg", "measures": ["ci"], "name": "A heart with many ectopic beats"}
    return [
        _sensor("ecg", ecg, 10 * int(rate), rate=rate, unit="mV", name="Its ECG, sample by sample"),
        _sensor("rr", intervals, 300, unit="ms", name="Its intervals, not cleaned"),
        _sensor("heart", ecg, len(ecg), rate=rate, unit="mV", **heart),
    ]


def _generated() -> list[_Sensor]:
    window, rate = _GENERATED_WINDOW, _GENERATED_RATE
    noise = signals.pink_noise(600 * rate, seed=1)
    return [
        _sensor("generated-heart", _steady_heart(), 400, signal="rr", measures=["ci"]),
        _sensor(
            "generated-mix",
            _order_to_noise_and_back(),
            window,
            rate=rate,
            alert_below=0.5,
            alert_for=3,
        ),
        _sensor("generated-pink-noise", noise, window, rate=rate),
        _sensor("generated-loose-lead", _loose_lead(), window, rate=rate),
    ]


def _steady_heart() -> NDArray[np.float64]:
    """Intervals that follow the breath, and drift. Now and then a beat comes early."""
    beats = np.arange(2000)
    intervals = 850 + 25 * np.sin(beats * 1.4) + 35 * signals.pink_noise(len(beats), seed=2)
    early = beats[45:-1:90]
    intervals[early] -= 300
    intervals[early + 1] += 300
    return np.asarray(intervals.round())


def _order_to_noise_and_back() -> NDArray[np.float64]:
    shares = [0.05, 0.1, 0.2, 0.35, 0.5, 0.8, 0.5, 0.35, 0.2, 0.1]
    length = 480  # whole periods of the sine, so that the pieces join smoothly
    return np.concatenate([signals.mix(length, p, seed=seed) for seed, p in enumerate(shares)])


def _loose_lead() -> NDArray[np.float64]:
    """A minute with a dropout, and then a flat line that outlasts the window."""
    samples = signals.mix(60 * _GENERATED_RATE, 0.25, seed=1)
    seconds = np.arange(len(samples)) / _GENERATED_RATE
    samples[(seconds >= 20) & (seconds < 23)] = np.nan
    samples[(seconds >= 35) & (seconds < 50)] = 0.0
    return samples
