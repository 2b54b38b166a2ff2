"""The journal's tables. To change them, add a migration; never edit a released one."""

import sqlite3

APPLICATION_ID = int.from_bytes(b"RIGP")

MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    INSERT INTO meta VALUES ('journal_id', lower(hex(randomblob(6))));
    CREATE TABLE series (
        id INTEGER PRIMARY KEY,
        site TEXT NOT NULL,
        machine TEXT NOT NULL,
        point TEXT NOT NULL,
        measurement TEXT NOT NULL,
        UNIQUE (site, machine, point, measurement)
    );
    CREATE TABLE results (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        series INTEGER NOT NULL REFERENCES series,
        time_ms INTEGER NOT NULL,
        quality TEXT NOT NULL,
        fields TEXT NOT NULL
    );
    CREATE INDEX results_by_time ON results (series, time_ms);
    CREATE TABLE rollups (
        series INTEGER NOT NULL REFERENCES series,
        span_ms INTEGER NOT NULL,
        time_ms INTEGER NOT NULL,
        field TEXT NOT NULL,
        low REAL NOT NULL,
        high REAL NOT NULL,
        total REAL NOT NULL,
        count INTEGER NOT NULL,
        doubtful INTEGER NOT NULL,
        PRIMARY KEY (series, field, span_ms, time_ms)
    ) WITHOUT ROWID;
    CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE cursors (output TEXT PRIMARY KEY, seq INTEGER NOT NULL);
    CREATE TABLE set_aside (
        output TEXT NOT NULL,
        seq INTEGER NOT NULL,
        reason TEXT NOT NULL,
        PRIMARY KEY (output, seq)
    );
    """,
)
VERSION = len(MIGRATIONS)


def migrate(connection: sqlite3.Connection, found: int) -> None:
    """Each step and its version number commit together, so a power cut leaves no half step."""
    for version, script in enumerate(MIGRATIONS[found:], start=found + 1):
        connection.executescript(
            f"BEGIN IMMEDIATE; {script} PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {version}; COMMIT;"
        )
