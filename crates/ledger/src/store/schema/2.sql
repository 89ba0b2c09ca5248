-- A release that knows only schema 1 checks the version only when it opens. Each transaction in which
-- it changes an order, keeps a callback or delivers anything names one of the renamed columns, so a
-- process that outlives the upgrade stops.
ALTER TABLE payloom_meta ADD COLUMN pruned_event BIGINT NOT NULL DEFAULT 0;
ALTER TABLE payloom_orders RENAME COLUMN details TO personal;
ALTER TABLE payloom_inbox RENAME COLUMN digest TO fingerprint;
ALTER TABLE payloom_outbox RENAME COLUMN claims TO leases;
ALTER TABLE payloom_consumers RENAME COLUMN last_event TO copied_event;

-- `pruned_event` is the greatest id that pruning has removed. Until now ids had no other gaps.
UPDATE payloom_meta SET pruned_event = COALESCE((
    SELECT MAX(earlier) FROM (
        SELECT id - 1 AS earlier FROM payloom_events UNION ALL SELECT last_event FROM payloom_meta
    ) AS ids WHERE NOT EXISTS (SELECT 1 FROM payloom_events WHERE id = earlier)
), 0);

-- `scheduled_at` is when `due_at` was set, which shows if a wrong clock set it. The other two are
-- copies from `state`, and `uncredited` is 1 or null.
ALTER TABLE payloom_orders ADD COLUMN scheduled_at BIGINT;
ALTER TABLE payloom_orders ADD COLUMN doubt_since BIGINT;
ALTER TABLE payloom_orders ADD COLUMN uncredited BIGINT;
CREATE INDEX payloom_orders_scheduled ON payloom_orders (scheduled_at) WHERE scheduled_at IS NOT NULL;
CREATE INDEX payloom_orders_doubt ON payloom_orders (id) WHERE doubt_since IS NOT NULL;
CREATE INDEX payloom_orders_uncredited ON payloom_orders (id) WHERE uncredited IS NOT NULL;

-- 1 if a kept callback came again after a later one for its order.
ALTER TABLE payloom_inbox ADD COLUMN came_again BIGINT;

ALTER TABLE payloom_reviews ADD COLUMN decided_by TEXT;

-- What was observed, moved and decided. Rows are only added, and pruning only clears `reason`.
CREATE TABLE payloom_history (
    id {key},
    order_key BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    body TEXT NOT NULL,
    reason TEXT
);
CREATE INDEX payloom_history_order ON payloom_history (order_key);

-- What each sink has been told of a sale, across all its payments.
CREATE TABLE payloom_sales (
    sale_id TEXT PRIMARY KEY,
    body TEXT NOT NULL
);

-- Every provider and sink that an order relies on. `kind` is `provider`, `sink`, or `tried` for a
-- provider that may have no order. `account` is empty if there is none.
CREATE TABLE payloom_names (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    account TEXT NOT NULL,
    PRIMARY KEY (kind, name, account)
);

-- While an order is credited: when it was paid, and when it is next queried in case it has changed.
ALTER TABLE payloom_orders ADD COLUMN paid_at BIGINT;
ALTER TABLE payloom_orders ADD COLUMN recheck_at BIGINT;
-- If it is simply paid: all that a statement's line is compared with, beside its ids.
ALTER TABLE payloom_orders ADD COLUMN plain TEXT;
CREATE INDEX payloom_orders_paid ON payloom_orders (provider, paid_at, id) WHERE paid_at IS NOT NULL;
CREATE INDEX payloom_orders_recheck ON payloom_orders (provider, recheck_at) WHERE recheck_at IS NOT NULL;

-- Differences from statements that are left. One with no order stays, once dismissed, so that the
-- same line does not bring it back.
CREATE TABLE payloom_differences (
    id {key},
    fingerprint BIGINT NOT NULL UNIQUE,
    order_key BIGINT,
    body TEXT NOT NULL,
    dismissed_at BIGINT,
    dismissed_by TEXT,
    reason TEXT
);
CREATE INDEX payloom_differences_order ON payloom_differences (order_key);
CREATE INDEX payloom_differences_left ON payloom_differences (id) WHERE dismissed_at IS NULL;

-- How far the workers have reconciled each provider's statements. While one is at it, `due_at` is
-- the end of its lease.
CREATE TABLE payloom_days (
    provider TEXT PRIMARY KEY,
    done_until BIGINT NOT NULL,
    due_at BIGINT NOT NULL,
    failures BIGINT NOT NULL,
    last_error TEXT
);
