//! A call's form. Each parameter is taken out as it is read, so that what is left is unknown.

use std::collections::BTreeMap;

use serde_json::Map;

use super::refusal::{Answer, Refusal};
use crate::stand_in::Call;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Params(BTreeMap<String, String>);

impl Params {
    pub(super) fn of(call: &Call) -> Self {
        let query = call.target().split_once('?').map_or("", |(_, query)| query);
        let pairs = [query.as_bytes(), call.body()].into_iter();
        let numbered = pairs.flat_map(url::form_urlencoded::parse).enumerate();
        let named = numbered.map(|(at, (name, value))| match name.strip_suffix("[]") {
            Some(list) => (format!("{list}[{at}]"), value.into_owned()),
            None => (name.into_owned(), value.into_owned()),
        });
        Self(named.collect())
    }

    /// Of at most `longest` characters. Only a field that can be unset may be empty.
    pub(super) fn text(&mut self, name: &str, longest: usize) -> Answer<Option<String>> {
        match self.0.remove(name) {
            Some(text) if text.is_empty() => {
                Err(Refusal::parameter(name, "parameter_invalid_empty", "cannot be unset"))
            }
            Some(text) if text.chars().count() > longest => {
                Err(Refusal::invalid(name, &format!("must have at most {longest} characters")))
            }
            text => Ok(text),
        }
    }

    pub(super) fn integer(&mut self, name: &str) -> Answer<Option<i64>> {
        let wrong = |_| Refusal::parameter(name, "parameter_invalid_integer", "is not an integer");
        self.text(name, 5000)?.map(|text| text.parse().map_err(wrong)).transpose()
    }

    pub(super) fn choice(&mut self, name: &str, choices: &[&str]) -> Answer<Option<String>> {
        match self.text(name, 5000)? {
            Some(text) if !choices.contains(&text.as_str()) => {
                Err(Refusal::invalid(name, &format!("must be one of {}", choices.join(", "))))
            }
            text => Ok(text),
        }
    }

    pub(super) fn url(&mut self, name: &str) -> Answer<Option<String>> {
        match self.text(name, 5000)? {
            Some(text) if url::Url::parse(&text).is_err() => {
                Err(Refusal::parameter(name, "url_invalid", "is not a URL"))
            }
            text => Ok(text),
        }
    }

    /// In upper case.
    pub(super) fn currency(&mut self, name: &str) -> Answer<String> {
        let code = required(name, self.text(name, 5000)?)?;
        if code.len() != 3 || !code.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            return Err(Refusal::invalid(name, "is not a currency"));
        }
        Ok(code.to_ascii_uppercase())
    }

    /// Each `name[key]`, where the key has no brackets and `fits`.
    fn members(&mut self, name: &str, fits: fn(&str) -> bool) -> Vec<(String, String)> {
        let mut found = Vec::new();
        self.0.retain(|whole, value| {
            let key = whole.strip_prefix(name).and_then(|rest| rest.strip_prefix('['));
            let key = key.and_then(|rest| rest.strip_suffix(']'));
            let key = key.filter(|key| !key.contains(['[', ']']) && fits(key));
            found.extend(key.map(|key| (key.to_owned(), value.clone())));
            key.is_none()
        });
        found
    }

    pub(super) fn list(&mut self, name: &str) -> Vec<String> {
        let items = self.members(name, |key| key.parse::<usize>().is_ok());
        items.into_iter().map(|(_, item)| item).collect()
    }

    pub(super) fn metadata(&mut self, name: &str) -> Answer {
        self.0.retain(|key, value| key != name || !value.is_empty());
        let pairs = self.members(name, |_| true);
        let is_long = |(key, value): &(String, String)| {
            key.chars().count() > 40 || value.chars().count() > 500
        };
        if pairs.len() > 50 || pairs.iter().any(is_long) {
            let why = "takes at most 50 keys of 40 characters, with values of 500";
            return Err(Refusal::invalid(name, why));
        }
        let set = pairs.into_iter().filter(|(_, value)| !value.is_empty());
        Ok(set.map(|(key, value)| (key, value.into())).collect::<Map<_, _>>().into())
    }

    /// Whether there is a parameter of this name, or one under it.
    pub(super) fn has(&self, name: &str) -> bool {
        self.0.keys().any(|key| is_under(key, name))
    }

    /// Takes parameters that Stripe has, and that change nothing which the sandbox plays.
    pub(super) fn ignore(&mut self, prefix: &str, names: &[&str]) {
        for name in names {
            self.0.retain(|key, _| !is_under(key, &nested(prefix, name)));
        }
    }

    /// Refuses whatever was not read.
    pub(super) fn finish(&self) -> Answer<()> {
        let why = "is unknown: Stripe has none of that name, or the sandbox does not play it";
        let unknown = self.0.keys().next();
        unknown.map_or(Ok(()), |name| Err(Refusal::parameter(name, "parameter_unknown", why)))
    }
}

fn is_under(key: &str, name: &str) -> bool {
    key.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

/// `prefix[name]`, or just the name.
pub(super) fn nested(prefix: &str, name: &str) -> String {
    if prefix.is_empty() { name.to_owned() } else { format!("{prefix}[{name}]") }
}

pub(super) fn required<T>(name: &str, value: Option<T>) -> Answer<T> {
    value.ok_or_else(|| Refusal::parameter(name, "parameter_missing", "is required"))
}
