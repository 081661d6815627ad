"""The run store: an SQLite file to which each run is committed as it ends."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from .plan import Job, Setting
from .work import same_probe

FORMAT = 1
STORE_NAME = "runs.sqlite"
_APPLICATION_ID = 0x4E4F5254  # "NORT"
_SETTING = '"case" INTEGER NOT NULL, method TEXT NOT NULL, step TEXT NOT NULL, mean REAL NOT NULL'
_KEY = '"case", method, step, mean'
_WHERE = '"case" = :case AND method = :method AND step = :step AND mean = :mean'
_SCHEMA = f"""
BEGIN;
CREATE TABLE cases ("case" INTEGER PRIMARY KEY, facts TEXT NOT NULL);
CREATE TABLE methods (method TEXT PRIMARY KEY, conditions TEXT NOT NULL, probe TEXT NOT NULL);
CREATE TABLE commands (started TEXT NOT NULL, command TEXT NOT NULL);
CREATE TABLE environments (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE);
CREATE TABLE settings (
    {_SETTING}, repeats INTEGER NOT NULL, give_up_after INTEGER, chance REAL, chance_error REAL,
    PRIMARY KEY ({_KEY}));
CREATE TABLE runs (
    {_SETTING}, repeat INTEGER NOT NULL, status TEXT NOT NULL, seconds REAL NOT NULL,
    evaluations INTEGER NOT NULL, rejections INTEGER NOT NULL, search_sse REAL, exact_sse REAL NOT NULL,
    fresh_sse REAL, normal_corr TEXT NOT NULL, trace TEXT NOT NULL,
    environment INTEGER NOT NULL REFERENCES environments, PRIMARY KEY ({_KEY}, repeat));
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class StoreError(OSError):
    """The store cannot be used; whatever it held is intact."""


class Store:
    """Uses SQLite's rollback journal, not its write-ahead log, which does not work on network disks."""

    def __init__(self, folder: Path, create: bool = False) -> None:
        self.folder, self.path = folder, folder / STORE_NAME
        with self._explained("open"):
            self._database = sqlite3.connect(
                f"{self.path.resolve().as_uri()}?mode={'rwc' if create else 'rw'}", uri=True, timeout=60
            )
            self._database.row_factory = sqlite3.Row
            if create and not self._database.execute("SELECT 1 FROM sqlite_master").fetchone():
                self._database.executescript(_SCHEMA)
            application, version = (
                self._database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
        if application != _APPLICATION_ID:
            raise StoreError(f"{self.path} is not a run store")
        if version != FORMAT:
            raise StoreError(
                f"{self.path} has store format {version}; this version reads format {FORMAT}, so upgrade it"
            )

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
            advice = (
                "; if the disk is full, free some space and repeat the command: saved runs are kept" * full
            )
            raise StoreError(f"cannot {action} {self.path}: {error}{advice}") from None

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._explained("write to"), self._database:
            yield self._database

    def rows(self, table: str) -> list[dict[str, Any]]:
        with self._explained("read"):
            return [dict(row) for row in self._database.execute(f"SELECT * FROM {table}")]

    def snapshot(self) -> dict[str, list[dict[str, Any]]]:
        """Every table at one moment, even while another process adds runs."""
        with self._explained("read"), self._database:
            self._database.execute("BEGIN")
            return {
                table: self.rows(table)
                for table in ("cases", "methods", "commands", "environments", "settings", "runs")
            }

    def _refuse(self, difference: str) -> ValueError:
        return ValueError(
            f"{self.folder} holds runs made with {difference}; they cannot be mixed, so choose another --out"
        )

    def _check_compatible(self, plan: Sequence[Job], probes: dict[str, list[float]]) -> None:
        digests = {row["case"]: json.loads(row["facts"])["digest"] for row in self.rows("cases")}
        for case in {job.case for job in plan}:
            if digests.get(case.number, case.digest) != case.digest:
                raise self._refuse(f"another definition of case {case.number}")
        planned = {job.method.name: job.conditions() for job in plan}
        for row in self.rows("methods"):
            name, stored = row["method"], json.loads(row["conditions"])
            if name not in planned:
                continue
            for key in sorted(stored.keys() | planned[name].keys()):
                if stored.get(key) != planned[name].get(key):
                    raise self._refuse(
                        f"{key} = {stored.get(key)} for {name!r}, not {planned[name].get(key)}"
                    )
            if not same_probe(json.loads(row["probe"]), probes[name]):
                raise self._refuse(f"another version of the algorithm {name!r}")

    def register(
        self,
        plan: Sequence[Job],
        facts: Iterable[dict[str, Any]],
        probes: dict[str, list[float]],
        command: str,
    ) -> None:
        """Add the plan to the store, unless it contradicts the runs that are there."""
        self._check_compatible(plan, probes)
        with self._writing() as database:
            database.execute("INSERT INTO commands VALUES (strftime('%Y-%m-%dT%H:%M:%SZ'), ?)", (command,))
            database.executemany(
                "INSERT OR REPLACE INTO cases VALUES (?, ?)",
                [(one["case"], json.dumps(one)) for one in facts],
            )
            database.executemany(
                "INSERT OR IGNORE INTO methods VALUES (?, ?, ?)",
                [
                    (job.method.name, json.dumps(job.conditions()), json.dumps(probes[job.method.name]))
                    for job in plan
                ],
            )
            database.executemany(
                f"INSERT INTO settings ({_KEY}, repeats, give_up_after) VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO "
                "UPDATE SET repeats = max(repeats, excluded.repeats), give_up_after = excluded.give_up_after",
                [(*job.setting, job.repeats, job.give_up_after) for job in plan],
            )

    def add_runs(self, runs: Iterable[dict[str, Any]]) -> None:
        with self._writing() as database:
            for run in runs:
                described = json.dumps(run["environment"])
                database.execute("INSERT OR IGNORE INTO environments (description) VALUES (?)", (described,))
                (known,) = database.execute(
                    "SELECT id FROM environments WHERE description = ?", (described,)
                ).fetchone()
                names, slots = ", ".join(f'"{key}"' for key in run), ", ".join(f":{key}" for key in run)
                database.execute(f"INSERT INTO runs ({names}) VALUES ({slots})", run | {"environment": known})

    def add_fresh_scores(self, scores: Iterable[dict[str, Any]]) -> None:
        with self._writing() as database:
            database.executemany(
                f"UPDATE runs SET fresh_sse = :fresh_sse WHERE {_WHERE} AND repeat = :repeat", scores
            )

    def add_chances(self, chances: Iterable[dict[str, Any]]) -> None:
        with self._writing() as database:
            database.executemany(
                f"UPDATE settings SET chance = :chance, chance_error = :chance_error WHERE {_WHERE}", chances
            )


def setting_of(row: dict[str, Any]) -> Setting:
    return Setting(*(row[field] for field in Setting._fields))


@contextmanager
def exclusive(folder: Path) -> Iterator[Store]:
    """The store of `folder`, for this process alone. The system frees the lock however the process ends."""
    if not (folder / STORE_NAME).exists() and any(
        (folder / name).exists() for name in ("settings.json", "runs.csv")
    ):
        raise ValueError(
            f"{folder} holds results that have no run store, and stays as it is; choose another --out"
        )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise StoreError(
            f"another process is running in {folder}; wait for it, or choose another --out"
        ) from None
    with lock:
        store = Store(folder, create=True)
        try:
            yield store
        finally:
            store.close()
