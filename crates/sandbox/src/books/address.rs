//! Where callbacks may go.

use url::{Host, Url};

use crate::error::{Error, Result};

/// Where payloom's router receives the callbacks of the provider that it calls `name`.
pub(crate) fn under(base: &str, name: &str) -> String {
    format!("{}/callbacks/{name}", base.trim_end_matches('/'))
}

/// Refuses an address that is not HTTP, or not on this machine unless `remote` allows that.
pub(crate) fn check(text: &str, remote: bool) -> Result<()> {
    let refuse = |why: &str| Error::invalid(format!("the callback address {text:?} {why}"));
    let url = Url::parse(text).map_err(|error| refuse(&format!("is not a URL: {error}")))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(refuse("must start with http:// or https://"));
    }
    let loopback = match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    if !loopback && !remote {
        return Err(refuse("is not loopback, and this sandbox does not allow remote callbacks"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::check;

    #[test]
    fn only_loopback_http_addresses_pass_by_default() {
        for url in ["http://127.0.0.1:1/a", "http://localhost/", "https://[::1]:1/"] {
            assert!(check(url, false).is_ok(), "{url}");
        }
        for url in [
            "https://shop.example/",
            "http://localhost.shop.example/",
            "http://127.0.0.1@shop.example/",
            "http://192.0.2.1/",
        ] {
            assert!(check(url, false).is_err(), "{url}");
            assert!(check(url, true).is_ok(), "{url}");
        }
        for url in ["ftp://127.0.0.1/", "127.0.0.1:80", ""] {
            assert!(check(url, true).is_err(), "{url}");
        }
    }
}
