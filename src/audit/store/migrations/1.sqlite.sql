-- Times are microseconds since 1970. docs/audit.md explains the tables.
CREATE TABLE audit_store (version INTEGER NOT NULL, key_check BLOB NOT NULL) STRICT;

CREATE TABLE audit_shapes (id INTEGER PRIMARY KEY, last_day INTEGER NOT NULL, json TEXT NOT NULL) STRICT;

CREATE TABLE audit_records (
    writer TEXT NOT NULL,
    seq INTEGER NOT NULL,
    time INTEGER NOT NULL,
    shape INTEGER NOT NULL,
    person INTEGER NOT NULL,
    messages INTEGER NOT NULL,
    body TEXT NOT NULL,
    mac BLOB NOT NULL,
    PRIMARY KEY (writer, seq)
) STRICT;

-- A report reads only this index.
CREATE INDEX audit_records_by_time ON audit_records (time, shape, person, messages);

CREATE TABLE audit_identifiers (
    hash INTEGER NOT NULL,
    writer TEXT NOT NULL,
    seq INTEGER NOT NULL,
    PRIMARY KEY (hash, writer, seq)
) STRICT, WITHOUT ROWID;

CREATE TABLE audit_marks (
    writer TEXT NOT NULL,
    role TEXT NOT NULL,
    seq INTEGER NOT NULL,
    time INTEGER NOT NULL,
    mac BLOB NOT NULL,
    seal BLOB NOT NULL,
    PRIMARY KEY (writer, role)
) STRICT, WITHOUT ROWID;

CREATE TABLE audit_assertions (hash BLOB PRIMARY KEY, expires INTEGER NOT NULL) STRICT, WITHOUT ROWID;
