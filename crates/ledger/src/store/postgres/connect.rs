//! Reaching the server, and finding out whether a pooler stands in front of it.

use std::time::Duration;

use payloom_core::Error;
use sqlx::pool::PoolConnectionMetadata;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::{Connection, Executor, PgConnection, PgPool};

use super::server::Server;
use super::session::Session;
use super::url;
use crate::error::{self, Result};
use crate::settings::Settings;
use crate::store::sql::{CACHED_STATEMENTS, Row};
use crate::store::wait::within;

const CONNECTIONS: u32 = 16;
/// In session mode each holds one of PgBouncer's 20, even while it is idle. So they are few, and
/// soon make way for another process's.
const POOLED_CONNECTIONS: u32 = 8;
const POOLED_LIFETIME: Duration = Duration::from_secs(2);
/// How long a connection to a read-only server is used before its address is tried afresh.
const READ_ONLY_LIFETIME: Duration = Duration::from_secs(2);

/// sqlx sends three settings as it connects. A pooler logs in by itself and sets them afterwards, so
/// the server does not count them as the client's.
const FACTS: &str = "\
    SELECT current_setting('server_encoding') AS encoding, \
    COUNT(*) FILTER (WHERE name IN ('client_encoding', 'DateStyle', 'TimeZone')) AS usual, \
    COUNT(*) FILTER (WHERE name NOT IN ('client_encoding', 'DateStyle', 'TimeZone', \
                                        'application_name', 'extra_float_digits')) AS options \
    FROM pg_settings WHERE source = 'client'";

pub(in crate::store) async fn connect(url: &str, settings: &Settings) -> Result<Server> {
    let (options, cache) = url::parse(url)?;
    // PgBouncer refuses it, and it has been needless since PostgreSQL 12.
    let options = options.extra_float_digits(None);
    // A pool would retry a refused connection and then report only a timeout.
    let facts = within(settings.store_timeout, async {
        let mut connection = PgConnection::connect_with(&options).await.map_err(refused)?;
        let facts = connection.fetch_one(FACTS).await.map_err(error::store)?;
        connection.close().await.map(|()| facts).map_err(error::store)
    });
    let is_pooled = check(facts.await?, &options)? || cache == Some(0);
    let pool = PgPoolOptions::new();
    let (cache, pool) = match cache {
        Some(1..) if is_pooled => {
            return Err(error::config(
                "`statement-cache-capacity` must be 0 behind a pooler: prepared statements clash \
                 when its `pool_mode` is `transaction`",
            ));
        }
        _ if is_pooled => {
            (0, pool.max_connections(POOLED_CONNECTIONS).max_lifetime(POOLED_LIFETIME))
        }
        _ => (cache.unwrap_or(CACHED_STATEMENTS), pool.max_connections(CONNECTIONS)),
    };
    let pool = pool
        .test_before_acquire(false)
        .before_acquire(|connection, metadata| Box::pin(is_usable(connection, metadata)))
        .connect_lazy_with(options.statement_cache_capacity(cache));
    Ok(Server::new(pool, is_pooled, settings))
}

/// Takes the application's pool.
pub(in crate::store) async fn adopt(pool: PgPool, settings: &Settings) -> Result<Server> {
    let server = Server::new(pool, false, settings);
    let facts = Session::acquire(&server).await?.ask(FACTS).await?;
    Ok(Server { is_pooled: check(facts, &server.pool.connect_options())?, ..server })
}

/// Judges the answer to [`FACTS`], and says whether it came through a pooler.
fn check(facts: PgRow, options: &PgConnectOptions) -> Result<bool> {
    let facts = Row::Postgres(facts);
    let encoding = facts.text("encoding")?;
    // SQL_ASCII keeps whatever bytes it is given.
    if !["UTF8", "SQL_ASCII"].contains(&encoding) {
        let message = format!("this database's encoding is {encoding}, which cannot hold all text");
        return Err(error::config(message).with_advice("Use a database whose encoding is UTF8."));
    }
    let is_pooled = facts.int("usual")? < 3;
    let has_options = options.get_options().is_some_and(|options| !options.is_empty());
    if is_pooled && has_options && facts.int("options")? == 0 {
        let message = "the pooler drops `options`, as its `ignore_startup_parameters` tells it to";
        return Err(error::config(message).with_advice(error::INSTEAD_OF_OPTIONS));
    }
    Ok(is_pooled)
}

/// In place of sqlx's ping, so that readers too leave a primary that has been replaced.
async fn is_usable(
    connection: &mut PgConnection,
    it: PoolConnectionMetadata,
) -> sqlx::Result<bool> {
    let row = connection.fetch_one("SHOW transaction_read_only").await;
    Ok(row.is_ok_and(|row| {
        it.age < READ_ONLY_LIFETIME || matches!(sqlx::Row::try_get(&row, 0), Ok("off"))
    }))
}

/// Tells a URL that can never connect from a server that is down.
fn refused(error: sqlx::Error) -> Error {
    let insecure = |cause: &dyn std::fmt::Display| {
        error::config(format!("no TLS connection to the ledger's database can be made: {cause}"))
            .with_advice("Check the URL's `sslmode`, `sslrootcert`, `sslcert` and `sslkey`.")
    };
    let is_about_options = |state| error::has_state(&error, state);
    match &error {
        sqlx::Error::Tls(cause) | sqlx::Error::Configuration(cause) => insecure(cause),
        // How rustls refuses a certificate.
        sqlx::Error::Io(cause) if cause.kind() == std::io::ErrorKind::InvalidData => {
            insecure(cause)
        }
        sqlx::Error::Database(refusal)
            if ["22023", "42601", "42704", "55P02"].into_iter().any(is_about_options) =>
        {
            error::config(format!(
                "the database refused the URL's `options`: {}",
                refusal.message()
            ))
        }
        _ => error::store(error),
    }
}
