-- The bytes of a large portfolio go on from `portfolios.data` in these chunks. Each is written by itself, so that other
-- writes can come between. The portfolio's own row is written last, which is why there is no foreign key.
CREATE TABLE portfolio_chunks (
    portfolio_id TEXT NOT NULL,
    number BIGINT NOT NULL,
    created_at TEXT NOT NULL,
    data BYTEA NOT NULL,
    PRIMARY KEY (portfolio_id, number)
);
