"""The store's tables. A change here needs a new version, a migration and a test of both."""

from qcars.system.sqlite import FileFormat

FORMAT = FileFormat("results store", application_id=int.from_bytes(b"QCRS"), version=1)

TABLES = ("sessions", "environments", "instances", "cells", "runs")

CREATE = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS sessions (
    id TEXT PRIMARY KEY, started TEXT NOT NULL, command TEXT NOT NULL, seed INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS environments (id TEXT PRIMARY KEY, description TEXT NOT NULL);
-- The instance's file, compressed with zlib.
CREATE TABLE IF NOT EXISTS instances (hash TEXT PRIMARY KEY, file BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS cells (
    key TEXT NOT NULL, instance TEXT NOT NULL, instance_hash TEXT NOT NULL, quota REAL NOT NULL,
    method TEXT NOT NULL, variant TEXT NOT NULL, is_exact INTEGER NOT NULL,
    wanted INTEGER NOT NULL,
    PRIMARY KEY (key, instance, method, variant, wanted)
);
-- A run that failed stays beside its later attempts. The checksum is the record's CRC-32.
CREATE TABLE IF NOT EXISTS runs (
    cell TEXT NOT NULL, seed INTEGER NOT NULL, session TEXT NOT NULL, environment TEXT NOT NULL,
    record TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (cell, seed, session)
);
PRAGMA application_id = {FORMAT.application_id};
PRAGMA user_version = {FORMAT.version};
COMMIT;
"""
