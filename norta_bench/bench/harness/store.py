"""The run store: an SQLite file to which each run is committed as it ends."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .plan import Job
from .portable import read_portable, runs_file
from .preparing import Probes, same_probe
from .rows import ESTIMATES, FORMAT, SET_ASIDE, Row, Tables, check_format, upgraded

STORE_NAME = "runs.sqlite"
_APPLICATION_ID = 0x4E4F5254  # "NORT"
_LOCK_SECONDS = 60
_FULL_DISK_ADVICE = "; if the disk is full, free some space and repeat the command: saved runs are kept"
_SETTING = '"case" INTEGER NOT NULL, method TEXT NOT NULL, setting TEXT NOT NULL'
_KEY = '"case", method, setting'
_WHERE = '"case" = :case AND method = :method AND setting = :setting'
_SCHEMA = {
    "cases": '"case" INTEGER PRIMARY KEY, facts TEXT NOT NULL',
    "methods": "method TEXT PRIMARY KEY, conditions TEXT NOT NULL, probe TEXT NOT NULL, swept TEXT NOT NULL",
    "commands": "started TEXT NOT NULL, command TEXT NOT NULL",
    "environments": "id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE",
    "settings": f"""{_SETTING}, repeats INTEGER NOT NULL, give_up_after INTEGER, chance REAL, chance_error REAL,
        estimated_exact_sse REAL, estimated_fresh_sse REAL, setup_seconds REAL, PRIMARY KEY ({_KEY})""",
    "runs": f"""{_SETTING}, repeat INTEGER NOT NULL, status TEXT NOT NULL, seconds REAL NOT NULL,
        evaluations INTEGER NOT NULL, rejections INTEGER NOT NULL, search_sse REAL, exact_sse REAL,
        fresh_sse REAL, normal_corr TEXT NOT NULL, trace TEXT NOT NULL,
        environment INTEGER NOT NULL REFERENCES environments, solved INTEGER NOT NULL, reason TEXT NOT NULL,
        largest_miss REAL, PRIMARY KEY ({_KEY}, repeat)""",
    "confirmations": f"""{_SETTING}, repeat INTEGER NOT NULL, status TEXT NOT NULL, solved INTEGER NOT NULL,
        seconds REAL NOT NULL, evaluations INTEGER NOT NULL, exact_sse REAL, largest_miss REAL,
        environment INTEGER NOT NULL REFERENCES environments, PRIMARY KEY ({_KEY}, repeat)""",
    "precisions": f"""{_SETTING}, seconds REAL NOT NULL, largest_miss REAL NOT NULL,
        environment INTEGER NOT NULL REFERENCES environments, PRIMARY KEY ({_KEY})""",
}
_SINCE_FORMAT_3 = ("confirmations", "precisions")
_REFERENCE_RESULTS = Path(__file__).resolve().parents[3] / "results"


class StoreError(OSError):
    """The store cannot be used; whatever it held is intact."""


def _insert(database: sqlite3.Connection, table: str, row: Row) -> None:
    names = ", ".join('"{}"'.format(key.replace('"', '""')) for key in row)
    places = ", ".join("?" for _ in row)
    database.execute(f"INSERT INTO {table} ({names}) VALUES ({places})", list(row.values()))


class Store:
    """The runs in one folder.

    It uses SQLite's rollback journal, since the write-ahead log does not work on network disks.
    Reading leaves a store of an older format as it is. The first `register` upgrades it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.path = folder / STORE_NAME
        with self._explained("open"):  # by path: SQLite refuses the URI of a Windows share
            self._database = sqlite3.connect(self.path, timeout=_LOCK_SECONDS)
            self._database.row_factory = sqlite3.Row

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
            advice = _FULL_DISK_ADVICE if full else ""
            raise StoreError(f"cannot {action} {self.path}: {error}{advice}") from None

    @contextmanager
    def _transaction(self, action: str = "write to") -> Iterator[sqlite3.Connection]:
        with self._explained(action), self._database:
            self._database.execute("BEGIN" if action == "read" else "BEGIN IMMEDIATE")
            yield self._database

    def _format(self) -> int:
        """Return the store's format, or 0 for one that holds nothing yet."""
        if not self._database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return 0
        (application,) = self._database.execute("PRAGMA application_id").fetchone()
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            raise StoreError(f"{self.path} is not a run store")
        try:
            check_format(version)
        except ValueError as error:
            raise StoreError(f"cannot read {self.path}: {error}") from None
        return version

    def rows(self, table: str) -> list[Row]:
        with self._explained("read"):
            return [dict(row) for row in self._database.execute(f"SELECT * FROM {table}")]

    def _tables(self) -> Tables:
        if version := self._format():
            present = [table for table in _SCHEMA if version > 2 or table not in _SINCE_FORMAT_3]
            return upgraded({table: self.rows(table) for table in present}, version)
        return read_portable(self.folder) if runs_file(self.folder) else {table: [] for table in _SCHEMA}

    def snapshot(self) -> Tables:
        """Return every table as it is at one moment, even while another process adds runs."""
        with self._transaction("read"):
            return self._tables()

    def _upgrade(self) -> None:
        """Bring the store to the current format: from nothing, from the folder's runs.csv, or from an older store."""
        tables = self._tables()
        for table, columns in _SCHEMA.items():
            self._database.execute(f"DROP TABLE IF EXISTS {table}")
            self._database.execute(f"CREATE TABLE {table} ({columns})")
            for row in tables[table]:
                _insert(self._database, table, row)
        self._database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        self._database.execute(f"PRAGMA user_version = {FORMAT}")

    def _rename(self, old: str, new: str) -> int:
        """Rename a method, and return the number of its runs."""
        for table in ("methods", "settings", "confirmations", "runs"):
            moved = self._database.execute(f"UPDATE {table} SET method = ? WHERE method = ?", (new, old))
        return moved.rowcount

    def _switch_sources(self, planned: dict[str, Job]) -> Iterator[str]:
        """An edited function starts afresh. Its runs wait under another name, in case the edit is undone."""
        stored = {row["method"]: json.loads(row["conditions"]).get("source") for row in self.rows("methods")}
        for name, job in planned.items():
            source = job.conditions.get("source")
            if source and stored.get(name, source) != source:
                count = self._rename(name, f"{name}{SET_ASIDE}{stored[name]}")
                self._rename(f"{name}{SET_ASIDE}{source}", name)
                yield f"The source of {name} has changed, so its {count:,} earlier runs move to set-aside.csv."

    def _refuse(self, difference: str) -> ValueError:
        return ValueError(
            f"{self.folder} holds runs made with {difference}; they cannot be mixed, so choose another --out"
        )

    def _check_cases(self, plan: Sequence[Job]) -> None:
        digests = {row["case"]: json.loads(row["facts"])["digest"] for row in self.rows("cases")}
        for case in {job.case for job in plan}:
            if digests.get(case.number, case.digest) != case.digest:
                raise self._refuse(f"another definition of case {case.number}")

    def _check_method(self, stored: sqlite3.Row, job: Job, probe: list[float]) -> None:
        name = job.method.name
        conditions = json.loads(stored["conditions"])
        for key in sorted(conditions.keys() | job.conditions.keys()):
            if conditions.get(key) != job.conditions.get(key):
                raise self._refuse(
                    f"{key} = {conditions.get(key)} for {name!r}, not {job.conditions.get(key)}"
                )
        # A settings.json of format 1 has no probes, so there the revision alone tells.
        stored_probe = json.loads(stored["probe"])
        if stored_probe and not same_probe(stored_probe, probe):
            raise self._refuse(f"another version of the algorithm {name!r}")

    def _add_method(self, job: Job, probe: list[float]) -> None:
        name = job.method.name
        swept = job.defaults
        stored = self._database.execute("SELECT * FROM methods WHERE method = ?", (name,)).fetchone()
        if stored:
            self._check_method(stored, job, probe)
            swept = json.loads(stored["swept"]) | swept
        self._database.execute(
            "INSERT OR REPLACE INTO methods VALUES (?, ?, ?, ?)",
            (name, json.dumps(job.conditions), json.dumps(probe), json.dumps(swept)),
        )

    def register(self, plan: Sequence[Job], facts: Iterable[Row], probes: Probes, command: str) -> list[str]:
        """Add the plan's cells, or nothing if it contradicts the runs that are there. Return what to tell."""
        planned = {job.method.name: job for job in plan}
        with self._transaction() as database:
            if self._format() != FORMAT:
                self._upgrade()
            self._check_cases(plan)
            notices = list(self._switch_sources(planned))
            for name, job in planned.items():
                self._add_method(job, probes.get(name, []))
            database.execute("INSERT INTO commands VALUES (strftime('%Y-%m-%dT%H:%M:%SZ'), ?)", (command,))
            database.executemany(
                "INSERT OR REPLACE INTO cases VALUES (?, ?)",
                [(one["case"], json.dumps(one)) for one in facts],
            )
            database.executemany(
                f"INSERT OR IGNORE INTO settings ({_KEY}, repeats) VALUES (?, ?, ?, 0)",
                [job.setting for job in plan],
            )
        return notices

    def _update(self, table: str, changes: str, rows: Iterable[Row], where: str = _WHERE) -> None:
        with self._transaction() as database:
            database.executemany(f"UPDATE {table} SET {changes} WHERE {where}", rows)

    def expect(self, jobs: Iterable[Job]) -> None:
        """Record how often each cell is to run: as often as any command has asked, unless it is spared."""
        rows = (
            job.setting._asdict()
            | {"repeats": job.repeats, "give_up": job.give_up_after, "spared": job.spared}
            for job in jobs
        )
        earlier = f"CASE WHEN :spared THEN (SELECT count(*) FROM runs WHERE {_WHERE}) ELSE repeats END"
        # A command that asks for fewer runs must not make the abandoned ones look missing.
        give_up = "CASE WHEN repeats > :repeats THEN coalesce(:give_up, give_up_after) ELSE :give_up END"
        self._update("settings", f"repeats = max({earlier}, :repeats), give_up_after = {give_up}", rows)

    def add_runs(self, runs: Iterable[Row], table: str = "runs") -> None:
        with self._transaction() as database:
            for run in runs:
                described = json.dumps(run["environment"])
                database.execute("INSERT OR IGNORE INTO environments (description) VALUES (?)", (described,))
                (known,) = database.execute(
                    "SELECT id FROM environments WHERE description = ?", (described,)
                ).fetchone()
                _insert(database, table, run | {"environment": known})

    def add_fresh_sses(self, checks: Iterable[Row]) -> None:
        self._update("runs", "fresh_sse = :fresh_sse", checks, f"{_WHERE} AND repeat = :repeat")

    def add_largest_misses(self, misses: Iterable[Row]) -> None:
        self._update("runs", "largest_miss = :largest_miss", misses, f"{_WHERE} AND repeat = :repeat")

    def add_setups(self, setups: Iterable[Row]) -> None:
        self._update("settings", "setup_seconds = :setup_seconds", setups)

    def add_estimates(self, estimates: Iterable[Row]) -> None:
        self._update("settings", ", ".join(f"{name} = :{name}" for name in ESTIMATES), estimates)


@contextmanager
def exclusive(folder: Path) -> Iterator[Store]:
    """Open the store of `folder` for this process alone. The system frees the lock however the process ends."""
    if not (folder / STORE_NAME).exists() and (runs_file(folder) or (folder / "settings.json").exists()):
        if folder.resolve().is_relative_to(_REFERENCE_RESULTS):
            raise ValueError(f"{folder} holds the reference results, and stays as it is; extend a copy of it")
        read_portable(folder)  # files that cannot be taken over must not be overwritten
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise StoreError(
            f"another process is running in {folder}; wait for it, or choose another --out"
        ) from None
    with lock, closing(Store(folder)) as store:
        yield store
