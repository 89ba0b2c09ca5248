//! The command line.

use std::ops::RangeInclusive;

pub(crate) const USAGE: &str = "\
usage: cargo xtask chaos [--orders N] [--seed S] [--database URL] [--no-statements]

  --orders N      up to 1000000; with fewer than the default of 300, some fault may not strike
  --seed S        fixes the orders, what becomes of each, and where the kills fall; default 1
  --database URL  sqlite:PATH     one shop; the default is a temporary file
                  postgres        three shops on a throwaway server, which is crashed once
                  postgres://...  three shops on your server, which is not restarted
  --no-statements applies none, so the run must fail";

const ORDERS: RangeInclusive<usize> = 1..=1_000_000;

/// With fewer, some kind of fault may never strike.
pub(crate) const ENOUGH_ORDERS: usize = 300;

#[derive(Debug, PartialEq)]
pub(crate) enum Store {
    TemporarySqlite,
    Sqlite(String),
    ThrowawayPostgres,
    Postgres(String),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Options {
    pub(crate) orders: usize,
    pub(crate) seed: u64,
    pub(crate) store: Store,
    pub(crate) statements: bool,
}

impl Options {
    pub(crate) fn parse(args: &[String]) -> Result<Self, String> {
        let mut options = Self {
            orders: ENOUGH_ORDERS,
            seed: 1,
            store: Store::TemporarySqlite,
            statements: true,
        };
        let mut args = args.iter().map(String::as_str);
        while let Some(arg) = args.next() {
            let (name, joined) = arg.split_once('=').map_or((arg, None), |(n, v)| (n, Some(v)));
            let mut value =
                || joined.or_else(|| args.next()).ok_or(format!("{name} needs a value"));
            match name {
                "--orders" => {
                    let orders = value()?.parse().ok().filter(|orders| ORDERS.contains(orders));
                    let (least, most) = ORDERS.into_inner();
                    options.orders =
                        orders.ok_or(format!("--orders must be from {least} to {most}"))?;
                }
                "--seed" => {
                    options.seed =
                        value()?.parse().map_err(|_| "--seed must be a whole number from 0")?;
                }
                "--database" => options.store = store(value()?)?,
                "--no-statements" if joined.is_none() => options.statements = false,
                _ if name.starts_with('-') => return Err(format!("there is no option {name:?}")),
                // Not quoted, because it may be a URL with a password.
                _ => return Err("a value has no option before it".into()),
            }
        }
        Ok(options)
    }
}

fn store(url: &str) -> Result<Store, String> {
    match url.split_once(':').map(|(scheme, _)| scheme) {
        None if url == "postgres" => Ok(Store::ThrowawayPostgres),
        None if url == "sqlite" => Ok(Store::TemporarySqlite),
        Some("sqlite") if url.contains(":memory:") || url.contains("mode=memory") => {
            Err("--database must be a file, because memory does not outlive a kill".into())
        }
        Some("sqlite") => Ok(Store::Sqlite(url.into())),
        Some("postgres" | "postgresql") => Ok(Store::Postgres(url.into())),
        _ => Err("--database must be `sqlite:PATH`, `postgres` or a `postgres://` URL".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::{Options, Store};

    fn parse(line: &str) -> Result<Options, String> {
        Options::parse(&line.split(' ').map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn a_value_follows_its_option_after_a_space_or_an_equals_sign() {
        let store = Store::Postgres("postgres://h/d?a=b".into());
        assert_eq!(
            parse("--orders 5000 --seed=7 --database=postgres://h/d?a=b"),
            Ok(Options { orders: 5000, seed: 7, store, statements: true })
        );
    }

    #[test]
    fn a_mistake_is_named_and_a_password_is_not() {
        for (line, cause) in [
            ("--orders 0", "from 1"),
            ("--seed -1", "whole number"),
            ("--seed", "needs a value"),
            ("--order 300", "no option \"--order\""),
            ("--database sqlite::memory:", "must be a file"),
            ("--database mysql://u:hunter2@h/d", "sqlite:PATH"),
            ("postgres://u:hunter2@h/d", "no option before"),
        ] {
            let error = parse(line).unwrap_err();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{line}: {error}");
        }
    }
}
