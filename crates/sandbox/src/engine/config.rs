//! The payloom configuration that points at a sandbox.

use serde_json::Value;

use super::world::World;
use crate::books::address;
use crate::model::profile::is_name;

/// The providers under the sandbox's own names for them, with the optional ones if `full`.
pub(crate) fn toml(world: &World, callback_base_url: &str, full: bool) -> String {
    let all = world.books.profiles.iter().enumerate();
    let all = all.filter(|(_, profile)| full || !world.optional.contains(&profile.name));
    let entries: Vec<_> =
        all.map(|(at, profile)| entry(world, callback_base_url, profile.name, at)).collect();
    entries.join("\n")
}

/// One provider's table. `name` needs no quotes.
pub(crate) fn entry(world: &World, callback_base: &str, name: &str, provider: usize) -> String {
    let profile = &world.books.profiles[provider];
    let base_url = format!("{}{}", world.books.origin, profile.base_path);
    let keys = world.stand_ins[provider].config(&base_url, &address::under(callback_base, name));
    let mut text = format!("[{}.{name}]\n", if profile.is_sink { "sinks" } else { "providers" });
    for (key, value) in [("type", profile.kind.into())].iter().chain(&keys) {
        text += &pair(key, value);
        text.push('\n');
    }
    text
}

fn pair(key: &str, value: &Value) -> String {
    let key = if is_name(key) { key.into() } else { written(&key.into()) };
    format!("{key} = {}", written(value))
}

fn written(value: &Value) -> String {
    match value {
        Value::Object(table) => {
            let pairs: Vec<_> = table.iter().map(|(key, value)| pair(key, value)).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        Value::Array(items) => {
            format!("[{}]", items.iter().map(written).collect::<Vec<_>>().join(", "))
        }
        // A JSON string is a TOML string, except that TOML also escapes DEL.
        scalar => scalar.to_string().replace('\u{7f}', "\\u007f"),
    }
}
