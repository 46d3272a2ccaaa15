-- One text serves SQLite and PostgreSQL. Ids are UUIDv7, so they sort by age, and times are RFC 3339 in UTC.
-- Large columns come last, where SQLite need not read through them.

CREATE TABLE portfolios (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    name TEXT,
    created_at TEXT NOT NULL,
    summary TEXT NOT NULL,
    data BYTEA NOT NULL
);
CREATE INDEX portfolios_by_owner ON portfolios (owner, id);

CREATE TABLE quotes (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    created_at TEXT NOT NULL,
    -- The latest of quote_revisions.
    revision BIGINT NOT NULL
);
CREATE INDEX quotes_by_owner ON quotes (owner, id);

-- What was asked and answered. Rows are only ever added.
CREATE TABLE quote_versions (
    quote_id TEXT NOT NULL REFERENCES quotes ON DELETE CASCADE,
    version BIGINT NOT NULL,
    created_at TEXT NOT NULL,
    program_version TEXT NOT NULL,
    seed BIGINT,
    note TEXT,
    -- The headline figures of the answer, for lists.
    layers TEXT NOT NULL,
    answer TEXT NOT NULL,
    request TEXT NOT NULL,
    PRIMARY KEY (quote_id, version)
);

-- How the quote stood after each change. Rows are only ever added.
CREATE TABLE quote_revisions (
    quote_id TEXT NOT NULL REFERENCES quotes ON DELETE CASCADE,
    revision BIGINT NOT NULL,
    updated_at TEXT NOT NULL,
    status TEXT NOT NULL,
    version BIGINT NOT NULL,
    versions BIGINT NOT NULL,
    name TEXT,
    cedent TEXT,
    -- The name and cedent in lower case, because the two databases fold letters differently.
    search TEXT NOT NULL,
    PRIMARY KEY (quote_id, revision)
);

CREATE TABLE quote_portfolios (
    quote_id TEXT NOT NULL REFERENCES quotes ON DELETE CASCADE,
    portfolio_id TEXT NOT NULL REFERENCES portfolios,
    PRIMARY KEY (quote_id, portfolio_id)
);
CREATE INDEX quote_portfolios_by_portfolio ON quote_portfolios (portfolio_id);

-- Not `jobs`, which on SQLite is the queue's own table.
CREATE TABLE job_records (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    name TEXT,
    status TEXT NOT NULL,
    total BIGINT NOT NULL,
    succeeded BIGINT NOT NULL DEFAULT 0,
    failed BIGINT NOT NULL DEFAULT 0,
    created_at TEXT NOT NULL,
    started_at TEXT,
    finished_at TEXT
);
CREATE INDEX job_records_by_owner ON job_records (owner, id);
CREATE INDEX job_records_unfinished ON job_records (owner) WHERE finished_at IS NULL;

CREATE TABLE job_items (
    job_id TEXT NOT NULL REFERENCES job_records ON DELETE CASCADE,
    item BIGINT NOT NULL,
    name TEXT,
    route TEXT NOT NULL,
    status TEXT NOT NULL,
    progress DOUBLE PRECISION NOT NULL DEFAULT 0,
    -- How often it was begun again after a worker died.
    restarts BIGINT NOT NULL DEFAULT 0,
    program_version TEXT,
    -- The answer or the refusal.
    result TEXT,
    request TEXT NOT NULL,
    PRIMARY KEY (job_id, item)
);
CREATE INDEX job_items_by_status ON job_items (job_id, status, item);

CREATE TABLE idempotency_keys (
    owner TEXT NOT NULL,
    name TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    record_id TEXT NOT NULL,
    revision BIGINT NOT NULL,
    PRIMARY KEY (owner, name)
);
CREATE INDEX idempotency_keys_by_record ON idempotency_keys (record_id);

CREATE TABLE api_keys (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    label TEXT,
    -- SHA-256 of the token.
    hash BYTEA NOT NULL,
    rate_limit BIGINT,
    created_at TEXT NOT NULL,
    revoked_at TEXT
);
