//! The tables under `statements`.

use payloom_core::Result;
use payloom_statement::Layout;
use serde::Deserialize;

use super::{Config, STATEMENTS, reader::Reader};

impl Config {
    /// The layout of a provider's statement files: the table `statements.NAME`, or the default if
    /// there is none. Both `name` and the table may use a former name of the provider. It reads no
    /// provider's secrets.
    ///
    /// ```
    /// let config = payloom::Config::from_toml(r#"
    ///     [providers.kiosk]
    ///     type = "oc-callback"
    ///     former_names = ["oc"]
    ///
    ///     [statements.oc]
    ///     columns = { order_id = "Merchant Order", amount = "Paid" }
    /// "#)?;
    /// let layout = config.statement_layout("kiosk")?;
    /// let lines = payloom::statement::from_bytes("Merchant Order,Paid\nA-1,20.00\n", &layout)?;
    /// assert_eq!(lines.flatten().count(), 1);
    ///
    /// let config = payloom::Config::from_toml("statements.oc.time_zone = 'Manila'")?;
    /// let error = config.statement_layout("oc").unwrap_err();
    /// assert_eq!(error.field(), Some("statements.oc.time_zone"));
    /// # Ok::<(), payloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Config`, naming the file, line and key, for an unknown key or a malformed value.
    pub fn statement_layout(&self, name: &str) -> Result<Layout> {
        let provider = self.providers().find(|provider| provider.is_called(name));
        let present = provider.as_ref().map_or(name, |provider| provider.name());
        let former = provider.map(|it| it.former_names()).transpose()?.unwrap_or_default();
        let mut names = [present].into_iter().chain(former.iter().map(String::as_str));
        let table = names.find_map(|name| self.statements.iter().find(|(key, _)| key == name));
        let Some((key, node)) = table else { return Ok(Layout::default().with_name(present)) };
        let layout = Layout::deserialize(Reader { node, folder: &self.folder });
        layout.map(|layout| layout.with_name(key)).map_err(|mistake| {
            mistake.under(key, node.line).under(STATEMENTS, None).into_error(self.file.as_deref())
        })
    }
}
