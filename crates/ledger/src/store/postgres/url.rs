//! Reading a URL so that each parameter is obeyed or refused. sqlx would drop what it does not
//! know, and log its value.

use std::net::IpAddr;

use payloom_core::Error;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::error::{self, Result};

/// Gives the options, and the `statement-cache-capacity` if there is one.
pub(super) fn parse(url: &str) -> Result<(PgConnectOptions, Option<usize>)> {
    let url = Url::parse(url).ok().filter(|url| url.fragment().is_none()).ok_or_else(malformed)?;
    let (mut cache, mut root, mut certificate, mut key) = (None, false, false, false);
    for (name, value) in url.query_pairs() {
        let wrong = |what| error::url_parameter(&name, format_args!("must be {what}"));
        match &*name {
            "host" | "dbname" | "user" | "password" | "application_name" | "options" => {}
            name if name.starts_with("options[") && name.ends_with(']') => {}
            "port" => drop(value.parse::<u16>().map_err(|_| wrong("a port's number"))?),
            "hostaddr" => drop(value.parse::<IpAddr>().map_err(|_| wrong("an IP address"))?),
            "statement-cache-capacity" => {
                cache = Some(value.parse().map_err(|_| wrong("a count"))?)
            }
            "sslmode" | "ssl-mode" => {
                let modes = "disable, allow, prefer, require, verify-ca or verify-full";
                value.parse::<PgSslMode>().map_err(|_| wrong(modes))?;
            }
            "sslrootcert" if value == "system" => {
                return Err(wrong("a file. Without it, `sslmode=verify-full` trusts the system's"));
            }
            "sslrootcert" | "ssl-root-cert" | "ssl-ca" => root = is_pem(&name, &value)?,
            "sslcert" | "ssl-cert" => certificate = is_pem(&name, &value)?,
            "sslkey" | "ssl-key" => key = is_pem(&name, &value)?,
            // It may be the rest of a password that has a `?` in it.
            _ if url.query().is_some_and(|query| query.contains('@')) => return Err(malformed()),
            name => return Err(unsupported(name)),
        }
    }
    let has = |variable| std::env::var_os(variable).is_some();
    if (certificate && !key && !has("PGSSLKEY")) || (key && !certificate && !has("PGSSLCERT")) {
        return Err(error::url_parameter("sslcert", "and `sslkey` must be given together"));
    }
    let options = PgConnectOptions::from_url(&url).map_err(|_| malformed())?;
    let mode = match options.get_ssl_mode() {
        // As libpq does. sqlx would accept any certificate.
        PgSslMode::Require if root => PgSslMode::VerifyCa,
        PgSslMode::Disable | PgSslMode::Allow | PgSslMode::Prefer if root => {
            let fault = "has no effect unless `sslmode` is require, verify-ca or verify-full";
            return Err(error::url_parameter("sslrootcert", fault));
        }
        mode => mode,
    };
    Ok((options.ssl_mode(mode), cache))
}

/// True, or else an error that names the parameter.
fn is_pem(name: &str, path: &str) -> Result<bool> {
    let bytes = std::fs::read(path).map_err(|fault| {
        error::url_parameter(name, format_args!("names a file that cannot be read: {fault}"))
    })?;
    if String::from_utf8_lossy(&bytes).contains("-----BEGIN ") {
        return Ok(true);
    }
    Err(error::url_parameter(name, "names a file that is not in PEM format"))
}

fn unsupported(name: &str) -> Error {
    error::url_parameter(name, "is not supported").with_advice(match name {
        // Obeying it would leave behind a ledger that was made while it was ignored.
        "search_path" | "schema" | "currentSchema" => {
            "For a ledger in a schema of its own, write `options[search_path]=NAME`. If this URL \
             has a ledger already, that is in the default schema: remove the parameter."
        }
        "connect_timeout" => "Remove it. The ledger's `store_timeout` limits connecting.",
        "sslpassword" => "Give an unencrypted `sslkey`.",
        _ => {
            "The parameters are host, hostaddr, port, dbname, user, password, application_name, \
             options, options[NAME], sslmode, sslrootcert, sslcert, sslkey and \
             statement-cache-capacity."
        }
    })
}

/// The parser's message may quote the URL, and so the password.
fn malformed() -> Error {
    error::config(
        "the PostgreSQL URL is not valid: use `postgres://USER:PASSWORD@HOST/DATABASE`, with \
         one host, and special characters percent-encoded. For a socket, add `?host=/FOLDER`",
    )
}
