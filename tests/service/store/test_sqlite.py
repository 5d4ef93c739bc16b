import asyncio
import contextlib
import sqlite3
import subprocess
import sys
import threading
import time
from unittest import mock

import numpy as np
import pytest

from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import SqliteStore, file, folds, reads, room, rows, tails
from livesampen_service.store.sqlite import store as store_module
from livesampen_service.store.sqlite.writes import Writes
from tests.service.store import full_disk
from tests.service.store_suite import AMPLE, EVERYTHING, NODE, DurableStoreSuite, Model, eventually
from tests.small_disk import SmallDisk


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "store.db"


@pytest.fixture
def eager(monkeypatch):
    """Fold at once, so that folds fall between and during all other calls."""
    monkeypatch.setattr(store_module, "FOLD_AFTER_SECONDS", 0.002)
    monkeypatch.setattr(store_module, "_UPKEEP_SECONDS", 0.002)


@contextlib.asynccontextmanager
async def opened(path, retention=AMPLE):
    store = SqliteStore(path, retention)
    await store.open(NODE, lambda sensor: None)
    try:
        yield store
    finally:
        await store.close()


def query(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


class TestSqliteStore(DurableStoreSuite):
    @pytest.fixture
    def new_store(self, path):
        return lambda retention: SqliteStore(path, retention)


@pytest.mark.usefixtures("eager")
class TestSqliteStoreWhileFolding(TestSqliteStore):
    pass


async def test_commits_are_synced_and_shared_among_sensors(path):
    async with opened(path) as store:
        await asyncio.gather(*(Model(store, f"s{k}").append([1.0]) for k in range(200)))
        assert query(path, "SELECT count(*) FROM journal") == [(1,)]
    with contextlib.closing(file.open_for_writing(path)) as database:
        assert database.execute("PRAGMA synchronous").fetchone() == (2,)


@pytest.mark.parametrize(("mode", "warned"), [(0o644, True), (0o640, False)])
async def test_a_file_that_everyone_may_read_is_pointed_out(path, caplog, mode, warned):
    path.parent.mkdir(exist_ok=True)
    path.touch()
    path.chmod(mode)
    async with opened(path):
        assert ("chmod 600" in caplog.text) == warned


async def test_a_second_server_is_refused_even_through_a_link(path, tmp_path):
    async with opened(path):
        (tmp_path / "link.db").symlink_to(path)
        with pytest.raises(StartupError, match="another livesampen server is using"):
            await SqliteStore(tmp_path / "link.db", AMPLE).open(NODE, print)
    assert path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("PRAGMA user_version = 99", "format version 99.*up to version 2"),
        ("PRAGMA application_id = 7", "another program"),
    ],
)
async def test_a_file_that_is_not_ours_to_change_is_left_alone(path, statement, complaint):
    async with opened(path):
        pass
    query(path, statement)
    before = path.read_bytes()
    with pytest.raises(StartupError, match=complaint):
        await SqliteStore(path, AMPLE).open(NODE, print)
    assert path.read_bytes() == before


async def test_what_is_not_a_database_is_named(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 100)
    for wrong in (tmp_path / "notes.txt", tmp_path / "notes.txt" / "store.db"):
        with pytest.raises(StartupError, match=r"cannot open the store .*notes\.txt"):
            await SqliteStore(wrong, AMPLE).open(NODE, print)
    assert [found.name for found in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("content", [b"x", b"\n", b"SQLite format 3\0", bytes(511)])
async def test_a_short_file_is_never_overwritten(tmp_path, content):
    (notes := tmp_path / "notes.txt").write_bytes(content)
    with pytest.raises(StartupError, match="is not a livesampen store"):
        await SqliteStore(notes, AMPLE).open(NODE, print)
    assert [found.read_bytes() for found in tmp_path.iterdir()] == [content]


async def test_another_programs_database_is_refused_before_it_has_tables(tmp_path):
    query(tmp_path / "other.db", "PRAGMA user_version = 1")
    with pytest.raises(StartupError, match="another program"):
        await SqliteStore(tmp_path / "other.db", AMPLE).open(NODE, print)


async def test_an_old_sqlite_is_refused_by_its_version(path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 24, 0))
    with pytest.raises(StartupError, match=r"has SQLite 3\.24, and the store needs 3\.25"):
        await SqliteStore(path, AMPLE).open(NODE, print)
    assert not path.parent.exists()


async def test_many_readings_are_compressed_before_others_wait_for_their_commit(path):
    async with opened(path) as store:
        await (model := Model(store)).append(np.zeros(5000), times=[0.0] * 5000)
    assert (
        query(path, "SELECT length(entries) FROM journal")[0][0] < len(b"".join(model.history)) / 3
    )
    async with opened(path) as store:
        await model.check(store)


async def test_the_log_stays_short_while_reads_overlap(path, monkeypatch):
    def hold_a_snapshot(database, *_):
        database.execute("SELECT * FROM totals").fetchall()
        time.sleep(0.03)

    async def keep_reading(after):
        await asyncio.sleep(after)
        while True:
            await store.history("a", EVERYTHING)

    monkeypatch.setattr(reads, "history", hold_a_snapshot)
    monkeypatch.setattr(store_module, "FOLD_AFTER_SECONDS", 0.02)
    monkeypatch.setattr(room, "LARGEST_SHARE", 2**17)
    monkeypatch.setattr(store_module, "_UPKEEP_SECONDS", 0.005)
    async with opened(path) as store:
        model, sizes = Model(store, window=2000), []
        await model.append([1.0])
        readers = [asyncio.create_task(keep_reading(0.013 * k)) for k in range(3)]
        for _ in range(200):
            await model.append(np.zeros(2000))
            await asyncio.sleep(0.004)
            sizes.append(file.size_of(f"{path}-wal"))
        for reader in readers:
            reader.cancel()
    assert max(sizes) < 200 * 16_000 / 2


@pytest.mark.parametrize("sensors", ["1", "40"])
@pytest.mark.parametrize("remedy", full_disk.REMEDIES)
def test_a_store_that_has_filled_its_disk_recovers_for_good(remedy, sensors):
    with SmallDisk("4m") as disk:
        script = [sys.executable, "-m", full_disk.__name__, disk.path, remedy, sensors]
        subprocess.run([*disk.enter, *script], check=True, timeout=120)


@pytest.mark.usefixtures("eager")
async def test_disk_use_levels_off(path):
    async with opened(path, Retention(age=3600, size=2**16)) as store:
        model, pages = Model(store, window=2000), []
        for _ in range(6):
            for _ in range(10):
                await model.append(np.arange(1000.0), times=[0.0] * 200)
                await eventually(lambda: query(path, "SELECT count(*) FROM journal") == [(0,)])
            pages += query(path, "PRAGMA page_count")[0]
    assert pages[-1] <= 1.15 * pages[2]
    assert query(path, "SELECT sum(length(data)) FROM samples") == [(8 * 2000,)]


@pytest.mark.usefixtures("eager")
async def test_a_deleted_sensor_leaves_no_byte_in_any_file(path):
    def traces():
        # In a process of its own: closing a file here would drop this one's locks on it.
        patterns = ["-e", "patient-7", "-e", "personal"]
        return subprocess.run(["grep", "-rl", *patterns, path.parent], capture_output=True).stdout

    async with opened(path) as store:
        model, samples = Model(store, "patient-7", window=2000), np.frombuffer(b"personal" * 1500)
        await model.append(samples)
        await eventually(lambda: query(path, "SELECT * FROM history"))
        await Model(store, "other").append()
        await model.append(samples)
        assert traces()
        await store.delete("patient-7")
        await eventually(lambda: not traces())
    assert query(path, "SELECT history_size FROM totals") == [(0,)]


async def test_a_tail_holds_only_its_newest_stage(path):
    async with opened(path) as store:
        model, held = Model(store), tails.Tails({}, store._writes.room)
        for number in range(3):
            model.stage = bytes([number]) * 1000
            await model.append([1.0])
            held.add(rows.Entry("a", number, 0.0, model.state, b"", ()))
            await model.check()
    assert [entry.state.stage for entry in held.copy("a")] == [b"", b"", model.stage]


async def test_tails_over_their_bound_are_folded_before_the_next_commit(path, monkeypatch):
    monkeypatch.setattr(tails, "MAX_BYTES", 5000)
    async with opened(path) as store:
        model = Model(store)
        for _ in range(30):
            await model.append([1.0])
        assert query(path, "SELECT count(*) FROM journal")[0][0] <= 6
        await model.check()


async def test_a_long_journal_is_dropped_piece_by_piece(path):
    async with opened(path) as store:
        model = Model(store, window=50_000)
        store._tails._long_bytes = 2**30
        for turn in range(20):
            await model.append(np.full(50_000, turn))
    with contextlib.closing(Writes(path, AMPLE)) as writes:
        recovered, last = writes.recovered.tails, writes.recovered.last_version
        assert not writes.fold(folds.prepare(list(recovered.values())), needed_from=1)
        assert writes.fold(folds.prepare([]), needed_from=last + 1)
    assert 0 < query(path, "SELECT count(*) FROM journal")[0][0] < 20
    async with opened(path) as store:
        await model.check(store)
        await eventually(lambda: not query(path, "SELECT version FROM journal"))


@pytest.mark.usefixtures("eager")
async def test_others_commit_while_a_long_history_is_deleted(path):
    async with opened(path) as store:
        store._writes.room.scattered_rows = 1
        await Model(store).append(np.zeros(5000), times=[0.0] * 5000)
        await eventually(lambda: query(path, "SELECT id FROM history"))
        deleting = asyncio.create_task(store.delete("a"))
        await Model(store, "other").append([1.0])
        assert await store.count() == 2
        assert await deleting
    assert query(path, "SELECT id FROM history WHERE sensor = 'a'") == []


@pytest.mark.usefixtures("eager")
async def test_readiness_does_not_flap_while_only_folds_fail(path, caplog):
    async with opened(path) as store:
        model = Model(store)
        with mock.patch.object(Writes, "fold", side_effect=OSError("no room")) as fold:
            await model.append([1.0])
            await eventually(lambda: fold.call_count > 5)
            with pytest.raises(ServiceError, match="no room"):
                await store.check()
        await eventually(lambda: "works again" in caplog.text)
        await store.check()
        await model.check()
    assert len(caplog.records) == 2


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("fails", [False, True])
async def test_commits_and_reads_go_on_during_a_fold(path, monkeypatch, fails):
    begun, may_end, prepare = threading.Event(), threading.Event(), folds.prepare

    def prepare_slowly(some):
        if some:
            begun.set()
            may_end.wait(60)
        return prepare(some)

    monkeypatch.setattr(folds, "prepare", prepare_slowly)
    async with opened(path) as store:
        models = [Model(store, "a"), Model(store, "b")]
        await models[0].append([1.0, 2.0])
        await eventually(begun.is_set)
        await models[0].check()
        for model in reversed(models):
            await model.append([3.0])
            await model.check()
        with mock.patch.object(Writes, "fold", side_effect=OSError("no room")) as fold:
            if fails:
                may_end.set()
                await eventually(lambda: fold.call_count > 1)
                await models[0].check()
        monkeypatch.setattr(store_module.Tails, "any_due", lambda *_: fails)
        may_end.set()
        await eventually(lambda: query(path, "SELECT id FROM history WHERE sensor = 'a'"))
    async with opened(path) as store:
        for model in models:
            await model.check(store)


@pytest.mark.usefixtures("eager")
async def test_folding_goes_on_after_a_fault_that_is_not_the_disks(path, monkeypatch, caplog):
    monkeypatch.setattr(store_module, "_PAUSE_AFTER_A_FAULT", 0.01)
    async with opened(path) as store:
        model = Model(store)
        with mock.patch.object(folds, "prepare", side_effect=MemoryError) as prepare:
            await model.append([1.0])
            await eventually(lambda: prepare.call_count > 2)
        await eventually(lambda: query(path, "SELECT id FROM history"))
        await model.check()
    assert "upkeep failed" in caplog.text


@pytest.mark.usefixtures("eager")
async def test_a_commit_that_fails_during_upkeep_is_not_taken_for_a_recovery(path, monkeypatch):
    arrived, may_go_on, write = asyncio.Queue(), asyncio.Queue(), SqliteStore._write

    async def pause_before_expiry(store, call, *arguments):
        if call == store._writes.expire:
            arrived.put_nowait(None)
            await may_go_on.get()
        return await write(store, call, *arguments)

    monkeypatch.setattr(SqliteStore, "_write", pause_before_expiry)
    monkeypatch.setattr(Writes, "commit", mock.Mock(side_effect=OSError("no room")))
    async with opened(path) as store:
        for _ in range(3):
            await arrived.get()
            with pytest.raises(ServiceError, match="no room"):
                await Model(store).append([1.0])
            may_go_on.put_nowait(None)
            await eventually(arrived.qsize)
            with pytest.raises(ServiceError, match="no room"):
                await store.check()


async def test_a_burst_is_folded_before_its_time(path, monkeypatch):
    monkeypatch.setattr(store_module, "FOLD_AFTER_SECONDS", 1e9)
    monkeypatch.setattr(tails, "MAX_BYTES", 15_000)
    async with opened(path) as store:
        models = [Model(store, f"s{k}") for k in range(20)]
        await asyncio.gather(*(model.append([1.0]) for model in models))
        await eventually(lambda: query(path, "SELECT id FROM history"))
        for model in models:
            await model.check()


async def test_a_backup_of_a_running_store_is_whole(path, tmp_path):
    async with opened(path) as store:
        model = Model(store)
        await model.append([1.0, 2.0])
        query(path, f"VACUUM INTO '{tmp_path / 'backup.db'}'")
    async with opened(tmp_path / "backup.db") as restored:
        await model.check(restored)


async def test_a_read_that_waits_gives_a_new_sensor_none_of_a_deleted_ones_samples(path):
    async with opened(path) as store:
        await Model(store).append([1.0, 2.0, 3.0])
        go_on, load = threading.Event(), reads.load
        with mock.patch.object(reads, "load", lambda *given: go_on.wait(30) and load(*given)):
            waiting = asyncio.create_task(store.load("a"))
            await asyncio.sleep(0)
        await store.delete("a")
        await Model(store).append([7.0, 8.0])
        go_on.set()
        assert (await waiting).samples.tolist() == [7.0, 8.0]
