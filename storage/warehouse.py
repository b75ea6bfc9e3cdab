"""The store's two files: the private one that a run writes, and the copy that people read."""

import datetime as dt
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from storage.errors import InputError, TailwatchError
from storage.published import PUBLISHED, Connection, quoted, read_only
from storage.schema import check_version, migrate

WORK = "work.duckdb"
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",  # so that DuckDB 1.x clients open the file
    "memory_limit": "1500MB",  # past this it spills to disk, so a run's memory stays bounded
    "checkpoint_threshold": "256MB",
    "autoinstall_known_extensions": False,
}
_LONGEST_WAIT = 6 * 3600  # seconds


class Warehouse:
    """The private file, open for one run. `recovered` says what had to be repaired, if anything."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.recovered = folder, ""
        self._work, self._published = folder / WORK, folder / PUBLISHED
        self.con = self._open()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        self.con.begin()
        try:
            yield self.con
            self.con.commit()
        except BaseException:
            with suppress(duckdb.Error):
                self.con.rollback()
            raise

    def publish(self) -> None:
        """Close the private file and put a copy in the published one's place, in one step."""
        self.con.execute("CHECKPOINT")
        self.con.close()
        # A reader who opened the old copy for writing may have left a log, which would spoil this.
        _log_of(self._published).unlink(missing_ok=True)
        _copy(self._work, self._published, mode=0o444)

    def _open(self) -> Connection:
        published_run = self._last_published_run()
        if self._work.exists():
            con = self._open_if_sound(published_run)
            if con is not None:
                return con
            kept = self._work.with_name(f"work.{dt.datetime.now(dt.UTC):%Y%m%dT%H%M%S}.damaged")
            self._work.replace(kept)
            with suppress(FileNotFoundError):
                _log_of(self._work).replace(_log_of(kept))
            source = PUBLISHED if published_run is not None else "nothing"
            self.recovered = f"{WORK} was damaged: rebuilt from {source}, and kept as {kept.name}"
        elif published_run is None and self._published.exists():
            raise self._nothing_sound()
        _log_of(self._work).unlink(missing_ok=True)
        if published_run is not None:
            with read_only(self._published) as reader:
                if not _readable(reader):
                    raise self._nothing_sound()
            _copy(self._published, self._work, mode=0o644)
        return duckdb.connect(self._work, config=_SETTINGS)

    def _open_if_sound(self, published_run: int | None) -> Connection | None:
        """A whole run leaves the two files equal. If they are not, read every block."""
        untouched = published_run is not None and _equal(self._work, self._published)
        untouched = untouched and not _log_of(self._work).exists()
        con = None
        try:
            if not untouched:  # opening for writing could alter a newer store
                with read_only(self._work) as reader:
                    check_version(reader, self._work)
            con = duckdb.connect(self._work, config=_SETTINGS)
            if untouched or (_readable(con) and _last_run(con) >= (published_run or 0)):
                return con
        except duckdb.Error as error:
            if "Could not set lock" in str(error) or "onflict" in str(error):
                raise TailwatchError(
                    f"{self._work} is open in another program. Close it there: "
                    f"the file to query is {self._published}."
                ) from None
            if any(cause in str(error) for cause in ("No space", "Permission", "too large")):
                raise
        if con is not None:
            con.close()
        if published_run is None and self._published.exists():
            raise self._nothing_sound()
        return None

    def _last_published_run(self) -> int | None:
        if not self._published.exists():
            return None
        try:
            with read_only(self._published) as reader:
                check_version(reader, self._published)
                return _last_run(reader)
        except duckdb.Error:
            return None

    def _nothing_sound(self) -> TailwatchError:
        return TailwatchError(
            f"Neither {WORK} nor {PUBLISHED} in {self.folder} can be read. Put a backup of "
            f"{PUBLISHED} there, or move the folder away and backfill again."
        )


@contextmanager
def open_warehouse(folder: Path, say: Callable[[str], None]) -> Iterator[Warehouse]:
    """Wait for any other run, then open the private file, repaired and migrated."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"store: cannot make the folder {folder}: {error.strerror}.") from None
    lock = FileLock(folder / "work.lock")
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say("Waiting for another run on this store to end")
            lock.acquire(timeout=_LONGEST_WAIT)
        warehouse = Warehouse(folder)
        try:
            with warehouse.transaction() as con:
                migrate(con)
            yield warehouse
        finally:
            with suppress(duckdb.Error):
                warehouse.con.close()
    except Timeout:
        raise TailwatchError(f"Another run has held {folder} for six hours. Stop it.") from None
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise TailwatchError(
            f"Could not write to {folder}: {error}. The last published results stand; "
            "free some space or mend the cause, and run again."
        ) from error
    finally:
        lock.release()


def _last_run(con: Connection) -> int:
    if not con.execute("FROM duckdb_tables() WHERE table_name = 'runs'").fetchall():
        return 0
    return con.execute("SELECT coalesce(max(run_id), 0) FROM runs").fetchall()[0][0]


def _readable(con: Connection) -> bool:
    """Read every value, which makes DuckDB verify each block's checksum."""
    try:
        tables = con.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
        for schema, table in tables:
            con.execute(f"SELECT max(hash(COLUMNS(*))) FROM {quoted(schema)}.{quoted(table)}")
            con.fetchall()
    except (duckdb.IOException, duckdb.InternalException, duckdb.SerializationException):
        return False
    return True


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def _equal(one: Path, other: Path) -> bool:
    if one.stat().st_size != other.stat().st_size:
        return False
    with one.open("rb") as a, other.open("rb") as b:
        while block := a.read(1 << 18):
            if block != b.read(1 << 18):
                return False
    return True


def _copy(source: Path, target: Path, mode: int) -> None:
    partial = target.with_name(f".{target.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        shutil.copyfile(source, partial)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.chmod(mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
