"""The store's two files: the private one that a run writes, and the copy that people read."""

import datetime as dt
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from storage import files
from storage.errors import InputError, TailwatchError
from storage.threads import meanwhile
from storage.warehouse import runs
from storage.warehouse.copies import Draft, equal
from storage.warehouse.published import (
    PUBLISHED,
    Connection,
    is_unreadable,
    published_path,
    quoted,
    read_only,
    stand_ins,
)
from storage.warehouse.schema import check_version, highest, migrate

WORK, _LOCK = "work.duckdb", "work.lock"
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",  # so that DuckDB 1.x clients open the file
    "memory_limit": "1500MB",  # past this it spills to disk, so a run's memory stays bounded
    "checkpoint_threshold": "256MB",
    "max_vacuum_tasks": 1,  # for each table and checkpoint; else a day may rewrite years of rows
    "autoinstall_known_extensions": False,
}
_NOT_DAMAGE = ["No space", "quota", "too large", "Permission", "Read-only file", "many open files"]
_NOT_DAMAGE += ["not enough space", "Access is denied"]  # as Windows says it
_HELD = ("Could not set lock", "already open in", "being used by another process")
_LONGEST_WAIT = 6 * 3600  # seconds

_Stamps = list[tuple[int, ...]]  # what tells one version of each of the two files from another
_ahead: dict[Path, Future[_Stamps | None]] = {}


class Warehouse:
    """The private file, open for one run. `recovered` says what had to be repaired, if anything."""

    def __init__(self, folder: Path, found_equal: _Stamps | None) -> None:
        self.folder, self.recovered, self._found_equal = folder, "", found_equal
        self._work, self._published = folder / WORK, published_path(folder)
        files.discard(_log_of(self._published))  # see `publish`
        self.published_run = self._last_published_run()
        self.con = self._open()
        self._draft = Draft(folder / PUBLISHED, like=self._published)

    def close(self) -> None:
        with suppress(duckdb.Error):
            self.con.close()
        self._draft.discard()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        self.con.begin()
        try:
            with _interruptible():
                yield self.con
                self.con.commit()
        except BaseException:
            with suppress(duckdb.Error):
                self.con.interrupt()  # after Ctrl-C a query runs on, and rollback would wait for it
                self.con.rollback()
            raise

    def publish(self) -> str:
        """Close the private file and put a copy in the published one's place, in one step.

        Returns a warning if that place is held, so that the copy has another name.
        """
        run_id, usual = highest(self.con, "runs", "run_id"), self.folder / PUBLISHED
        self.con.execute("CHECKPOINT")
        self.con.close()
        # A reader who opened the old copy for writing may have left a log, which would spoil this.
        files.discard(_log_of(usual))
        stand_in = usual.with_name(f"risk.run-{run_id}.duckdb")
        path = self._draft.finish(self._work, 0o444, stand_in)
        for old in (*stand_ins(self.folder), *self.folder.glob(f".{PUBLISHED}.*")):
            if old != path:
                files.discard(old)
        if path == usual:
            return ""
        return (
            f"{usual} is open in another program, and still has the earlier results. This run's "
            f"are in {path.name}, which Tailwatch's commands read. Close it there before the next"
        )

    def _open(self) -> Connection:
        if self._work.exists():
            con = self._open_if_sound()
            if con is not None:
                return con
        published = self._published.exists()
        if published:  # checked before anything is moved
            self._require_sound_copy()
        if self._work.exists():
            kept = self._work.with_name(f"work.{dt.datetime.now(dt.UTC):%Y%m%dT%H%M%S}.damaged")
            self._work.replace(kept)
            with suppress(FileNotFoundError):
                _log_of(self._work).replace(_log_of(kept))
            source = PUBLISHED if published else "nothing"
            self.recovered = f"{WORK} was damaged: rebuilt from {source}, and kept as {kept.name}"
        _log_of(self._work).unlink(missing_ok=True)
        if published:
            Draft(self._work).finish(self._published, 0o644)
        return duckdb.connect(self._work, config=_SETTINGS)

    def _open_if_sound(self) -> Connection | None:
        """A whole run leaves the two files equal. If they are not, read every block."""
        untouched = (
            self.published_run is not None
            and not _log_of(self._work).exists()
            and (self._found_equal == _stamps(self.folder) or equal(self._work, self._published))
        )
        try:
            if not untouched:  # opening for writing could alter a newer or a damaged store
                with read_only(self._work) as reader:
                    check_version(reader, self._work)
                    _read_everything(reader)
                    if highest(reader, "runs", "run_id") < (self.published_run or 0):
                        return None
            return duckdb.connect(self._work, config=_SETTINGS)
        except duckdb.Error as error:
            self._raise_unless_damage(error, self._work)
            return None

    def _require_sound_copy(self) -> None:
        try:
            with read_only(self._published) as reader:
                _read_everything(reader)
        except duckdb.Error as error:
            self._raise_unless_damage(error, self._published)
            raise self._nothing_sound() from None

    def _raise_unless_damage(self, error: duckdb.Error, path: Path) -> None:
        words = str(error).replace(str(self.folder), "")
        held = duckdb.ConnectionException | duckdb.ResourceInUseException
        if isinstance(error, held) or any(phrase in words for phrase in _HELD):
            raise TailwatchError(
                f"{path} is open in another program or connection. Close it there. "
                f"To query the results, open {self._published} read-only."
            ) from None
        if isinstance(error, duckdb.OutOfMemoryException) or any(c in words for c in _NOT_DAMAGE):
            raise error

    def _last_published_run(self) -> int | None:
        if not self._published.exists():
            return None
        try:
            with read_only(self._published) as reader:
                check_version(reader, self._published)
                return highest(reader, "runs", "run_id")
        except duckdb.Error:
            return None

    def _nothing_sound(self) -> TailwatchError:
        return TailwatchError(
            f"Neither {WORK} nor {PUBLISHED} in {self.folder} can be read. Put a backup of "
            f"{PUBLISHED} there, or move the folder away and backfill again."
        )


def compare_ahead(folder: Path) -> None:
    """Start what `open_warehouse` would begin with, unless another run has the store."""

    def compare() -> _Stamps | None:
        with suppress(OSError):  # the lock's Timeout is one
            if (folder / WORK).exists():
                with FileLock(folder / _LOCK, timeout=0):
                    return _stamps(folder) if equal(folder / WORK, published_path(folder)) else None
        return None

    _ahead[folder] = meanwhile(compare)


def _stamps(folder: Path) -> _Stamps:
    found = (folder / WORK).stat(), published_path(folder).stat()
    return [(each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in found]


@contextmanager
def open_warehouse(folder: Path, say: Callable[[str], None]) -> Iterator[Warehouse]:
    """Wait for any other run, then open the private file, repaired and migrated."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"store: cannot make the folder {folder}: {error.strerror}.") from None
    found_equal = ahead.result() if (ahead := _ahead.pop(folder, None)) else None
    lock = FileLock(folder / _LOCK)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say("Waiting for another run on this store to end")
            lock.acquire(timeout=_LONGEST_WAIT)
        with _interruptible():
            warehouse = Warehouse(folder, found_equal)
        try:
            with warehouse.transaction() as con:
                migrate(con)
                runs.mark_unpublished(con, folder, warehouse.published_run or 0)
            yield warehouse
        finally:
            warehouse.close()
    except Timeout:
        raise TailwatchError(f"Another run has held {folder} for six hours. Stop it.") from None
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise TailwatchError(
            f"Could not write to {folder}: {error}. The last published results stand; "
            "free some space or mend the cause, and run again."
        ) from error
    except duckdb.Error as error:
        if not is_unreadable(error):
            raise
        raise TailwatchError(f"{folder / WORK}: {error}. The next run repairs it.") from error
    finally:
        lock.release()


def _read_everything(con: Connection) -> None:
    """Reading a value makes DuckDB verify its block's checksum."""
    tables = con.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
    for schema, table in tables:
        con.execute(f"SELECT max(hash(COLUMNS(*))) FROM {quoted(schema)}.{quoted(table)}")
        con.fetchall()


@contextmanager
def _interruptible() -> Iterator[None]:
    """DuckDB turns Ctrl-C into an error, which would be recorded and announced as a failure."""
    try:
        yield
    except RuntimeError as error:
        if str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")
