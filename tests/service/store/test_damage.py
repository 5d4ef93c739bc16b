"""A SQLite store with damage: none of it is served, its sensor is named, and the rest goes on."""

import asyncio
import random
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from livesampen_service.commands import app
from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Damaged
from livesampen_service.store.sqlite import salvage
from tests.service.store.test_sqlite import opened, query
from tests.service.store_suite import EVERYTHING, Model, eventually

NAMES = ("a", "bed-1", "bed-2", "idle")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Each sensor has rows of its own, and all but `idle` share two rows of the journal."""
    path = tmp_path_factory.mktemp("whole") / "store.db"

    async def write():
        async with opened(path) as store:
            models = {name: Model(store, name, window=40) for name in NAMES}
            for turn in range(5):
                changes = [
                    model.append(np.arange(6.0) + 800 * turn, times=[-0.0, 2.5], window=40 + turn)
                    for name, model in models.items()
                    if turn < 3 or name != "idle"
                ]
                await asyncio.gather(*changes)
                while turn < 3 and query(path, "SELECT version FROM journal"):
                    await store._fold(np.inf, 99)
        return models

    return path, asyncio.run(write())


@pytest.fixture
def path(original, tmp_path):
    shutil.copy(original[0], tmp_path)
    return tmp_path / "store.db"


@pytest.fixture
def models(original):
    return original[1]


def change(path, table, column, where, how):
    ((value,),) = query(path, f"SELECT {column} FROM {table} WHERE {where}")
    new = how(value)
    literal = f"x'{new.hex()}'" if isinstance(new, bytes) else repr(new)
    query(path, f"UPDATE {table} SET {column} = {literal} WHERE {where}")


def flip(data, at=-9, bit=4):
    changed = bytearray(data)
    changed[at] ^= 1 << bit
    return bytes(changed)


def run(*arguments):
    return CliRunner().invoke(app, ["check-store", *map(str, arguments)])


LAST_COMMIT = "version = (SELECT max(version) FROM journal)"
DAMAGES = {
    "state": ("idle", "sensors", "state", "id = 'idle'", flip),
    "version": ("bed-1", "sensors", "version", "id = 'bed-1'", lambda version: version ^ 64),
    "sample": ("bed-1", "samples", "data", "sensor = 'bed-1' AND stop = 12", flip),
    "position": ("a", "samples", "stop", "sensor = 'a' AND stop = 12", lambda stop: stop ^ 1),
    "readings": ("a", "history", "readings", "sensor = 'a' AND last_index = 18", flip),
    "time": ("a", "history", "latest", "sensor = 'a' AND last_index = 18", lambda time: 2 * time),
    "entry": ("bed-2", "journal", "entries", LAST_COMMIT, lambda data: flip(data, -99)),
}


@pytest.mark.parametrize("kind", DAMAGES)
async def test_a_damaged_sensor_is_named_and_the_others_go_on(path, models, kind, caplog):
    victim, *how = DAMAGES[kind]
    change(path, *how)
    others = [name for name in NAMES if name != victim]
    for _ in range(2):  # the second time, the journal has been folded
        async with opened(path) as store:
            with pytest.raises(Damaged, match=f"sensor {victim} is damaged"):
                await models[victim].check(store)
            for name in others:
                await models[name].check(store)
            listed = [name for name, _ in await store.sensors(Selection(), "", 3)]
            assert len(listed) == 3
            assert set(listed) - {victim} <= set(others)
            assert store.damaged == {victim}
            await store._fold(np.inf, 99)
            await eventually(lambda: not query(path, "SELECT version FROM journal"))
    assert caplog.text.count(f"sensor {victim} is damaged") == 2
    result = run(path)
    assert (result.exit_code, f"sensor {victim} is damaged" in result.output) == (1, True)

    async with opened(path) as store:
        assert await store.delete(victim)
        await (fresh := Model(store, victim)).append([1.0])
        await fresh.check()
        assert not store.damaged
    assert run(path).exit_code == 0


@pytest.mark.parametrize("kind", DAMAGES)
async def test_what_is_whole_is_saved(path, models, kind, tmp_path):
    victim, *how = DAMAGES[kind]
    change(path, *how)
    before, model = path.read_bytes(), models[victim]
    assert "it is saved" in run(path, "--save", tmp_path / "new.db").output
    assert path.read_bytes() == before
    assert run(tmp_path / "new.db").exit_code == 0
    async with opened(tmp_path / "new.db") as store:
        for name in set(NAMES) - {victim}:
            await models[name].check(store)
        stored, history = await store.load(victim), await store.history(victim, EVERYTHING)
    lost = {"readings": slice(4, 6), "time": slice(4, 6), "entry": slice(8, 10)}.get(kind, slice(0))
    assert history == [reading for reading in model.history if reading not in model.history[lost]]
    kept = {"state": 0, "sample": 0, "position": 0, "entry": 24}.get(kind, 30)
    np.testing.assert_array_equal(stored.samples, model.samples[:kept])
    assert (stored.state.settings == Settings()) == (kind == "state")


@pytest.mark.parametrize("served_first", [False, True])
async def test_a_lost_state_spares_a_window_whose_end_is_still_in_the_journal(
    tmp_path, served_first
):
    async with opened(path := tmp_path / "store.db") as store:
        model = Model(store, window=40)
        await model.append(np.arange(6.0))
        await Model(store, "holds-the-journal").append([1.0])
        await model.append(np.arange(6.0, 12))
        await store._fold(np.inf, 1)
    assert query(path, "SELECT count(*) FROM journal") == [(2,)]
    change(path, "sensors", "state", "id = 'a'", flip)
    if served_first:
        async with opened(path) as store:
            await store._fold(np.inf, 99)
    run(path, "--save", tmp_path / "new.db")
    async with opened(tmp_path / "new.db") as store:
        await model.check(store)


async def test_a_journal_row_that_is_no_list_names_its_sensors(path, models):
    change(path, "journal", "entries", LAST_COMMIT, lambda _: b"\x01")
    async with opened(path) as store:
        assert store.damaged == {"a", "bed-1", "bed-2"}
        await models["idle"].check(store)


async def test_a_journal_row_that_names_nobody_is_reported(path, caplog):
    query(path, f"UPDATE journal SET entries = x'00', sensors = x'00' WHERE {LAST_COMMIT}")
    async with opened(path):
        assert "1 of the journal's rows cannot be read" in caplog.text
    assert run(path).exit_code == 1


async def test_a_damaged_id_still_names_the_sensor(path):
    query(path, "UPDATE sensors SET id = 'idme' WHERE id = 'idle'")
    async with opened(path) as store:
        assert "idle" in store.damaged


async def test_a_damaged_total_drops_no_history(path, models):
    total = query(path, "SELECT history_size FROM totals")
    query(path, "UPDATE totals SET history_size = history_size + (1 << 40)")
    async with opened(path) as store:
        await eventually(lambda: query(path, "SELECT history_size FROM totals") == total)
        await models["idle"].check(store)


async def test_no_flipped_bit_is_served_or_saved(original, models, tmp_path):
    """Anywhere in the file. What `check` finds whole is whole."""
    content, draw, noticed = original[0].read_bytes(), random.Random(9), 0
    used = [at for at in range(len(content)) if any(content[at : at + 4])]
    for at in draw.sample(used, 30):
        (path := tmp_path / f"{at}.db").write_bytes(flip(content, at, draw.randrange(8)))
        try:
            is_whole = not salvage.check(path, tmp_path / f"{at}-saved.db").faults
        except StartupError:
            is_whole = False
        else:
            await assert_nothing_false(tmp_path / f"{at}-saved.db", models, is_whole)
        noticed += not is_whole
        await assert_nothing_false(path, models, is_whole)
    assert noticed > 15


async def assert_nothing_false(path, models, is_whole):
    try:
        async with opened(path) as store:
            for name, model in models.items():
                if is_whole:
                    await model.check(store)
                try:
                    assert set(await store.history(name, EVERYTHING)) <= set(model.history)
                    stored = await store.load(name)
                except ServiceError:
                    continue
                if stored:
                    end = stored.state.window_end
                    expected = model.samples[end - stored.state.filled : end]
                    np.testing.assert_array_equal(stored.samples, expected)
    except StartupError:
        assert not is_whole


@pytest.mark.parametrize("harm", ["a page is lost", "the file is cut short"])
async def test_history_is_saved_past_pages_that_cannot_be_read(tmp_path, harm):
    async with opened(path := tmp_path / "store.db") as store:
        model = Model(store)
        for _ in range(60):
            await model.append(np.zeros(50), times=[0.0] * 50)
            await store._fold(np.inf, 99)
    content = bytearray(path.read_bytes())
    ((run_of_readings,),) = query(path, "SELECT readings FROM history WHERE id = 50")
    page = content.index(run_of_readings) // 4096 * 4096
    if harm == "a page is lost":
        content[page : page + 4096] = bytes(4096)
    else:
        del content[page:]
    path.write_bytes(content)
    assert "pages that cannot be read" in run(path, "--save", tmp_path / "new.db").output
    async with opened(tmp_path / "new.db") as store:
        history = await store.history("a", EVERYTHING)
    assert 2000 < len(history) < 3000
    assert (history[-1] == model.history[-1]) == (harm == "a page is lost")
    assert set(history) <= set(model.history)


def test_the_command_overwrites_nothing_and_names_what_it_cannot_check(path, tmp_path):
    assert "is whole (sensors: 4, whole readings: 36)" in run(path).output
    (notes := tmp_path / "notes.txt").write_text("x")
    for arguments, cause in [
        ([path, "--save", notes], "is there already"),
        ([path, "--save", tmp_path / "no folder" / "new.db"], "cannot save"),
        ([notes], "not a livesampen store"),
        ([tmp_path / "absent.db"], "there is no store"),
    ]:
        result = run(*arguments)
        assert (result.exit_code, cause in result.output) == (2, True)
    assert notes.read_text() == "x"
