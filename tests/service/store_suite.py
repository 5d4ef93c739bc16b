"""What every store must do.

A test module subclasses `StoreSuite`, or `DurableStoreSuite`, as `Test…` and gives it a fixture
`new_store`: a function from a `Retention` to a store that is not yet open. Within one test, the
stores that it makes share their data.
"""

import asyncio
import json
import time

import numpy as np
import pytest

from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Change, Fenced, Retention
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.state import Period, SensorState

NODE = "node"
AMPLE = Retention(age=3600, size=2**28)
EVERYTHING = HistoryQuery(limit=10**6)


async def eventually(condition, patience=30):
    """Wait until a function, plain or async, returns something true."""
    deadline = time.monotonic() + patience
    while True:
        result = condition()
        if asyncio.iscoroutine(result):
            result = await result
        if result:
            return result
        assert time.monotonic() < deadline, "it never happened"
        await asyncio.sleep(0.01)


def recorder(seen):
    """A listener that notes each event and each reading's index, with its sensor."""
    return lambda updates: seen.extend(
        (sensor, item)
        for sensor, events, readings, _ in updates
        for item in [*events, *indexes(readings)]
    )


def indexes(readings):
    return [json.loads(reading)["index"] for reading in readings]


class Model:
    """Writes one sensor as a server would, and knows what the store should then hold."""

    def __init__(self, store, sensor="a", window=8):
        self.store, self.sensor = store, sensor
        self.settings = Settings(window=window)
        self.version, self.owner, self.frozen = None, None, None
        self.next, self.samples, self.history = 0, np.empty(0), []
        self.window_end, self.stage, self.settings_after, self.ended = 0, b"", 0, []

    async def append(
        self, samples=(), *, gap=0, times=None, events=(), window=None, sent=None, keep=None
    ):
        """Add samples, with a reading for each of `times` at the last indexes.

        With `sent`, they are what a stage made of so many, and the window holds the last `keep`.
        """
        ended = None
        if window and window != self.settings.window:
            if self.next > self.settings_after:
                ended = Period(self.settings, 2.5, self.settings_after, self.next)
            self.settings, self.settings_after = Settings(window=window), self.next
        size = self.settings.window if keep is None else keep
        added = np.concatenate([np.full(min(gap, size), np.nan), samples])
        whole = np.concatenate([self.samples, added])
        added, whole = added[max(len(added) - size, 0) :], whole[max(len(whole) - size, 0) :]
        end = self.next + (gap + len(samples) if sent is None else sent)
        window_end = self.window_end + gap + len(samples)
        times = [float(end)] * bool(len(samples)) if times is None else times
        readings = [self._reading(end - len(times) + 1 + k, at) for k, at in enumerate(times)]
        state = SensorState(
            *(self.settings, 1.5, end, len(whole), self.frozen, self._reading(end, 0.0)),
            *(self.owner, window_end, self.settings_after, 2.5, self.stage),
        )
        change = Change(state, added, readings, events, lambda: whole, ended)
        self.version = await self.store.append(self.sensor, self.version, change)
        self.next, self.samples, self.state = end, whole, state
        self.window_end = window_end
        self.history += readings
        self.ended += [ended] if ended else []

    async def check(self, store=None):
        store = store or self.store
        stored = await store.load(self.sensor)
        assert stored.state == self.state == await store.describe(self.sensor)
        assert stored.samples.dtype == np.float64
        np.testing.assert_array_equal(stored.samples, self.samples)
        assert await store.history(self.sensor, EVERYTHING) == self.history
        assert await store.settings_history(self.sensor) == [*self.ended, self.state.period]

    def _reading(self, index, at):
        noise = hash((index, 7)) / 3  # so that history does not compress to nothing
        return json.dumps({"sensor": self.sensor, "time": at, "index": index, "x": noise}).encode()


class StoreSuite:
    @pytest.fixture
    async def open_store(self, new_store):
        """Open a store, after closing the one before."""
        opened = []

        async def open_one(retention=AMPLE, node=NODE):
            if opened:
                await opened.pop().close()
            store = new_store(retention)
            await store.open(node, lambda sensor: None)
            opened.append(store)
            return store

        yield open_one
        for store in opened:
            await store.close()

    @pytest.fixture
    async def store(self, open_store):
        return await open_store()

    async def test_an_unknown_sensor_is_nowhere(self, store):
        await store.check()
        await store.verify("a", None)
        assert await store.load("a") is None
        assert await store.describe("a") is None
        assert await store.history("a", EVERYTHING) == []
        assert await store.sensors(Selection(), "", 10) == []
        assert await store.count() == 0
        assert not await store.delete("a")

    async def test_random_changes_leave_the_models_window(self, store):
        random, model = np.random.default_rng(1), Model(store, "ward.3:a")
        for turn in range(120):
            samples = random.normal(size=random.choice([0, 1, 3, 30]))
            samples[random.random(len(samples)) < 0.1] = np.nan
            model.frozen = random.choice([None, 0.25])
            await model.append(
                samples,
                gap=int(random.choice([0, 0, 0, 2, 10**16])),
                window=int(random.choice([4, 8, 50])) if random.random() < 0.2 else None,
            )
            if turn % 3 == 0:
                await model.check()

    async def test_a_window_need_not_follow_the_samples_sent(self, store):
        random, model = np.random.default_rng(3), Model(store)
        for turn in range(90):
            model.stage = random.bytes(1000)
            await model.append(
                random.normal(size=random.choice([0, 0, 2, 4, 9000])),
                sent=int(random.integers(1, 130)),
                keep=int(random.choice([0, 6, 20_000, 20_000, 20_000])),
            )
            if turn % 5 == 0:
                await model.check()

    async def test_settings_history_is_paged_by_index_and_goes_with_its_sensor(self, store):
        model = Model(store)
        for window in (8, 9, 10, 11):
            await model.append([1.0, 2.0], window=window)

        async def found(*bounds):
            periods = await store.settings_history("a", *bounds)
            return [(period.settings.window, period.after, period.last) for period in periods]

        assert await found() == [(8, 0, 2), (9, 2, 4), (10, 4, 6), (11, 6, 8)]
        assert await found(2, 2) == [(9, 2, 4), (10, 4, 6)]
        assert await found(99) == [(11, 6, 8)]
        await store.delete("a")
        assert await found() == []
        await Model(store).append([1.0])
        assert await found() == [(8, 0, 1)]

    async def test_watchers_hear_the_state_after_every_change(self, store):
        states, model = [], Model(store)
        await store.watch(Selection(), lambda updates: states.extend(u.state for u in updates))
        expected = []
        for change in ({"samples": [1.0]}, {"samples": [2.0], "times": []}, {"window": 9}):
            await model.append(**change)
            expected.append(model.state)
        await store.delete("a")
        await eventually(lambda: states == [*expected, None])

    async def test_the_largest_window_and_many_readings_fit_one_change(self, store):
        model = Model(store, window=2**20)
        await model.append(np.random.default_rng(2).normal(size=2**20), times=[1.0] * 20_000)
        await model.append([1.0, 2.0])
        await model.check()

    async def test_a_stale_version_is_fenced_and_writes_nothing(self, store):
        first, second = Model(store), Model(store)
        await first.append([1.0])
        with pytest.raises(Fenced):
            await second.append([9.0])
        second.version = (await store.load("a")).version
        await store.verify("a", second.version)
        await first.append([2.0])
        with pytest.raises(Fenced):
            await second.append([9.0])
        with pytest.raises(Fenced):
            await store.verify("a", second.version)
        await first.check()

    async def test_one_of_two_racing_writers_wins(self, store):
        rivals = [Model(store), Model(store)]
        results = await asyncio.gather(
            *(model.append([float(k)]) for k, model in enumerate(rivals)), return_exceptions=True
        )
        assert sum(isinstance(result, Fenced) for result in results) == 1
        await rivals[results.index(None)].check()

    async def test_deleting_removes_all_and_fences_the_former_writer(self, store):
        old, other = Model(store), Model(store, "a.b")
        await old.append([1.0, 2.0])
        await other.append([5.0])
        assert await store.delete("a")
        assert await store.load("a") is None
        assert await store.history("a", EVERYTHING) == []
        assert await store.count() == 1
        with pytest.raises(Fenced):
            await old.append([3.0])
        new = Model(store)
        await new.append([7.0])
        with pytest.raises(Fenced):
            await old.append([3.0])
        await new.check()
        await other.check()

    async def test_the_owner_is_part_of_the_state(self, store):
        model = Model(store)
        for model.owner in (f"{NODE}/1", f"{NODE}/2", None):
            await model.append()
            await model.check()
            assert (await store.sensors(Selection(), "", 1))[0][1].owner == model.owner

    async def test_sensors_are_listed_in_order_by_page_and_pattern(self, store):
        ids = ["B", "a", "a.1", "a.2", "a:1", "ab", "b-1"]
        await asyncio.gather(*(Model(store, sensor).append([1.0]) for sensor in reversed(ids)))

        async def listed(*patterns, after="", limit=99, within=None):
            found = await store.sensors(Selection(patterns, within), after, limit)
            return [sensor for sensor, _ in found]

        assert await store.count() == len(ids)
        assert await listed() == ids
        assert await listed(after="a", limit=2) == ["a.1", "a.2"]
        assert await listed("a.*") == ["a.1", "a.2"]
        assert await listed("*1", "B", limit=3) == ["B", "a.1", "a:1"]
        assert await listed("ab", "a", "none", after="B") == ["a", "ab"]
        assert await listed("a*", within=Selection(["*1"])) == ["a.1", "a:1"]

    async def test_history_is_in_order_of_index_whatever_the_senders_clock(self, store):
        model = Model(store)
        times = [50.0, 50.0, 10.0, 70.0, -3.0, 20.0, 1e300, 30.0]
        for pair in zip(times[::2], times[1::2], strict=True):
            await model.append([1.0, 2.0], times=pair)

        async def found(limit=99, **bounds):
            return indexes(await store.history("a", HistoryQuery(limit, **bounds)))

        assert await found() == [1, 2, 3, 4, 5, 6, 7, 8]
        assert await found(3, after=3) == [4, 5, 6]
        assert await found(after=2, last=5) == [3, 4, 5]
        assert await found(since=20, until=70) == [1, 2, 6, 8]
        assert await found(1, after=1, since=60) == [4]

    async def test_history_is_thinned_evenly_from_first_to_last(self, store):
        model = Model(store)
        for first in range(1, 1001, 125):
            await model.append(np.zeros(125), times=[float(first + k) for k in range(125)])

        async def thinned(points, **bounds):
            return indexes(await store.history("a", HistoryQuery(points, thin=True, **bounds)))

        assert await thinned(4) == [1, 334, 667, 1000]
        assert await thinned(5, since=100, until=901) == [100, 300, 500, 700, 900]
        assert await thinned(3, after=499) == [500, 750, 1000]
        assert await thinned(50, since=998) == [998, 999, 1000]
        assert await thinned(3, after=99, last=700) == [100, 400, 700]
        assert await thinned(1) == [1000]
        assert await thinned(5, since=5000) == []

    async def test_watchers_get_what_they_chose_in_order_until_they_stop(self, store):
        by_id, by_pattern, everything = [], [], []
        stop = await store.watch(Selection(["a.1"]), recorder(by_id))
        await store.watch(Selection(["a*", "*1"]), recorder(by_pattern))
        await store.watch(Selection(), recorder(everything))
        model = Model(store, "a.1")
        await model.append([1.0], events=["configured", "connected"])
        await Model(store, "b").append([1.0])
        await model.append([2.0, 3.0], times=[0.0, 0.0])
        await store.delete("a.1")
        story = [("a.1", item) for item in ["configured", "connected", 1, 2, 3, "deleted"]]
        await eventually(lambda: by_id == by_pattern == story)
        stop()
        await Model(store, "a.1").append([1.0])
        await eventually(lambda: len(everything) == len(story) + 2)
        assert by_id == story

    async def test_history_expires_by_arrival_and_the_window_stays(self, open_store):
        store = await open_store(Retention(age=1, size=AMPLE.size))
        model = Model(store)
        await model.append([1.0, 2.0], times=[4e9])

        async def expired():
            return not await store.history("a", EVERYTHING)

        await eventually(expired)
        model.history = []
        await model.check()

    async def test_history_keeps_the_newest_within_its_size(self, open_store):
        store = await open_store(Retention(age=AMPLE.age, size=2**18))
        model = Model(store)
        for _ in range(40):
            await model.append(np.zeros(1000), times=[0.0] * 1000)

        async def trimmed():
            kept = await store.history("a", EVERYTHING)
            return len(kept) < 30_000 and kept

        kept = await eventually(trimmed)
        assert kept == model.history[-len(kept) :]


class DurableStoreSuite(StoreSuite):
    async def test_all_is_back_after_reopening_but_the_connection(self, open_store):
        store = await open_store()
        kept, deleted = Model(store), Model(store, "gone")
        kept.frozen = 0.125
        for turn in range(20):
            await kept.append([turn, np.nan, 0.1], gap=turn % 3)
        await deleted.append([1.0])
        await store.delete("gone")
        connected = Model(store, "held")
        connected.owner = f"{NODE}/1"
        await connected.append()

        kept.store = store = await open_store(node="another")
        await kept.check()
        assert await store.load("gone") is None
        assert await store.count() == 2
        kept.version = (await store.load("a")).version
        await kept.append([5.0])
        await kept.check()

        async def let_go():
            return (await store.describe("held")).owner is None

        await eventually(let_go)
