//! The proxy that calls go through, and who is to blame when no connection opens.

use std::{error::Error as StdError, io, iter::successors};

use hyper_util::client::proxy::matcher::Matcher;
use payloom_core::{Error, Result, Secret, http::Uri};
use url::Url;

use crate::base_url::BaseUrl;

/// Those that reqwest reads for an HTTPS address, in its order.
const VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

/// The proxy of the setting `http.proxy`, and its name for errors.
pub(crate) fn configured(setting: &Secret) -> Result<(reqwest::Proxy, String)> {
    let text = setting.expose("http.proxy")?;
    if has_bare_password(text) {
        let fault = "has a password with `/`, `?` or `#` in it: write those as %2F, %3F and %23";
        return Err(Error::config("http.proxy", fault));
    }
    let fault = || Error::config("http.proxy", "must be an http:// or https:// URL");
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or_else(fault)?;
    let name = format!("the proxy {} (set by `http.proxy`)", url.origin().ascii_serialization());
    Ok((reqwest::Proxy::all(url).map_err(|_| fault())?, name))
}

/// The name of the proxy that reqwest takes from the environment for `base`, by its own matcher.
pub(crate) fn from_environment(base: &BaseUrl) -> Option<String> {
    let base: Uri = base.as_str().parse().ok()?;
    let chosen = |matcher: Matcher| Some(matcher.intercept(&base)?.uri().clone());
    let proxy = chosen(Matcher::from_system())?;
    let port = proxy.port_u16().map(|port| format!(":{port}")).unwrap_or_default();
    let address = format!("{}://{}{port}", proxy.scheme_str()?, proxy.host()?);
    let set = VARIABLES.iter().filter_map(|name| Some((name, std::env::var(name).ok()?)));
    let mut set = set
        .filter(|(_, text)| chosen(Matcher::builder().all(text).build()).as_ref() == Some(&proxy));
    Some(match set.next() {
        Some((name, text)) if has_bare_password(&text) => {
            format!("the proxy in `{name}`, whose password needs percent-encoding")
        }
        Some((name, _)) => format!("the proxy {address} (set by `{name}`)"),
        None => format!("the proxy {address} (set by the system)"),
    })
}

/// Such a URL is read with its user as the host, and the start of its password as the port.
fn has_bare_password(url: &str) -> bool {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    rest.rsplit_once('@').is_some_and(|(user, _)| user.contains(['/', '?', '#']))
}

/// Says why no connection to `host` opened. An application's own client has no `proxy` to name.
pub(crate) fn unopened(error: &reqwest::Error, host: &str, proxy: Option<&str>) -> String {
    let first: &(dyn StdError + 'static) = error;
    let chain = || successors(Some(first), |&error| error.source());
    let cause = chain().last().unwrap_or(first);
    // hyper-util does not export this error's type.
    let in_tunnel = chain().any(|error| error.to_string().starts_with("tunnel error"));
    let Some(proxy) = proxy.or(in_tunnel.then_some("the HTTP client's proxy")) else {
        return format!("cannot connect to {host}: {cause}");
    };
    // With a proxy, it is the only host that is looked up or dialled.
    let is_dead = error.is_dns()
        || cause.downcast_ref::<io::Error>().is_some_and(|cause| {
            use io::ErrorKind::{ConnectionRefused, HostUnreachable, NetworkUnreachable};
            matches!(cause.kind(), ConnectionRefused | HostUnreachable | NetworkUnreachable)
        });
    match (is_dead, in_tunnel) {
        (true, _) => format!("cannot connect to {proxy}: {cause}"),
        (false, true) => format!("{proxy} gave no connection to {host}: {cause}"),
        (false, false) => format!("cannot connect through {proxy} to {host}: {cause}"),
    }
}
