-- Times are microseconds since 1970. docs/audit.md explains the tables.
CREATE TABLE audit_store (version BIGINT NOT NULL, key_check BYTEA NOT NULL);

CREATE TABLE audit_shapes (id BIGINT PRIMARY KEY, last_day BIGINT NOT NULL, json TEXT NOT NULL);

CREATE TABLE audit_records (
    writer TEXT NOT NULL,
    seq BIGINT NOT NULL,
    time BIGINT NOT NULL,
    shape BIGINT NOT NULL,
    person BIGINT NOT NULL,
    messages BIGINT NOT NULL,
    body TEXT NOT NULL,
    mac BYTEA NOT NULL,
    PRIMARY KEY (writer, seq)
);

-- A report reads only this index.
CREATE INDEX audit_records_by_time ON audit_records (time) INCLUDE (shape, person, messages);

CREATE TABLE audit_identifiers (
    hash BIGINT NOT NULL,
    writer TEXT NOT NULL,
    seq BIGINT NOT NULL,
    PRIMARY KEY (hash, writer, seq)
);

CREATE TABLE audit_marks (
    writer TEXT NOT NULL,
    role TEXT NOT NULL,
    seq BIGINT NOT NULL,
    time BIGINT NOT NULL,
    mac BYTEA NOT NULL,
    seal BYTEA NOT NULL,
    PRIMARY KEY (writer, role)
);

CREATE TABLE audit_assertions (hash BYTEA PRIMARY KEY, expires BIGINT NOT NULL);
