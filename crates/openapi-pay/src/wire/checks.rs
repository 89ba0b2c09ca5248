//! Checks of values that both the settings and a request may give.

pub(crate) fn web_url(text: &str) -> Result<&str, &'static str> {
    // The parser forgives white space, which the gateway would be sent as it is.
    let url = url::Url::parse(text).ok().filter(|_| !text.contains(char::is_whitespace));
    match url.as_ref().map(url::Url::scheme) {
        Some("http" | "https") => Ok(text),
        _ => Err("must be a whole http:// or https:// URL"),
    }
}

pub(crate) fn country(code: &str) -> Result<String, &'static str> {
    if code.len() == 2 && code.bytes().all(|b| b.is_ascii_alphabetic()) {
        Ok(code.to_ascii_uppercase())
    } else {
        Err("must be a two-letter ISO code, such as PH")
    }
}
