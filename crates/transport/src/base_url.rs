use payloom_core::{Error, Result};
use url::{Host, Url};

/// A provider's address: HTTPS or loopback, with a path that has no final slash.
#[derive(Clone)]
pub(crate) struct BaseUrl(Url);

impl BaseUrl {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let refuse = |fault: &str| Err(Error::config("base_url", fault));
        let Ok(mut url) = Url::parse(text) else {
            return refuse("must be a whole URL, such as https://api.example/v1");
        };
        if !url.username().is_empty() || url.password().is_some() {
            return refuse("must not hold a user name or password");
        }
        if url.query().is_some() || url.fragment().is_some() {
            return refuse("must not have a query or a fragment");
        }
        let path = url.path().trim_end_matches('/').to_owned();
        url.set_path(&path);
        let base = Self(url);
        match base.0.scheme() {
            "https" => Ok(base),
            "http" if base.is_loopback() => Ok(base),
            _ => refuse("must begin with https://; plain http:// is only for loopback addresses"),
        }
    }

    pub(crate) fn is_loopback(&self) -> bool {
        match self.0.host() {
            Some(Host::Domain(name)) => name == "localhost",
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            None => false,
        }
    }

    pub(crate) fn is_https(&self) -> bool {
        self.0.scheme() == "https"
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// The base with `segments` after it, each escaped, so that none can leave the base's path.
    pub(crate) fn join<'a>(&self, segments: impl Iterator<Item = &'a str>) -> Result<Url> {
        let mut url = self.0.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty();
            for segment in segments {
                if matches!(segment, "." | "..") || segment.contains(char::is_control) {
                    let fault = "has a part that is `.`, `..` or holds a control character";
                    return Err(Error::invalid_request("path", fault));
                }
                path.push(segment);
            }
        }
        Ok(url)
    }

    /// A link from a reply, resolved as a browser would.
    pub(crate) fn resolve(&self, link: &str) -> Result<Url> {
        self.0.join(link).map_err(|_| Error::invalid_request("link", "is not a URL"))
    }

    /// As `resolve`, for a link that we are to fetch: a reply must not steer us to another host.
    pub(crate) fn resolve_here(&self, link: &str, other_host: Option<&str>) -> Result<Url> {
        let url = self.resolve(link)?;
        let is_allowed = url.scheme() == "https" && other_host == Some(url.authority());
        if url.origin() != self.0.origin() && !is_allowed {
            return Err(Error::invalid_request(
                "link",
                "leads away from the provider's `base_url`",
            ));
        }
        Ok(url)
    }
}
