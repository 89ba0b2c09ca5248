//! A crate's modules and the paths that each one names. They are read from tokens, which also
//! shows the paths inside macros.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
    slice,
};

use proc_macro2::{TokenStream, TokenTree};

use crate::Result;

/// A path, as its segments. A module's begins with `crate`.
pub(super) type Name = Vec<String>;

/// A chain of re-exports longer than this is taken to lead out of the crate.
const MOST_HOPS: usize = 12;

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// What each `use` binds.
    bound: BTreeMap<String, Name>,
    globs: Vec<Name>,
    /// The paths in its code and its private `use`s. Only to re-export a name is not to use it.
    used: BTreeSet<Name>,
}

#[derive(Default)]
pub(super) struct Modules(BTreeMap<Name, Module>);

impl Modules {
    /// The crate whose `lib.rs` or `main.rs` is `top`, without its `tests` modules.
    pub(super) fn read(top: &Path) -> Result<Self> {
        let mut modules = Self::default();
        modules.scan(&["crate".to_owned()], top.parent().unwrap_or(top), tokens_of(top)?)?;
        Ok(modules)
    }

    /// Each module, an item of this crate that it uses, and the module that defines the item.
    pub(super) fn uses(&self) -> impl Iterator<Item = (&Name, String, Name)> {
        self.0.iter().flat_map(move |(user, module)| {
            module.used.iter().filter_map(move |path| {
                let (owner, item) = self.resolve(user, path, MOST_HOPS)?;
                Some((user, item?, owner))
            })
        })
    }

    /// The module that `path` leads to from `at`, and the item if it goes on to one.
    fn resolve(
        &self,
        at: &[String],
        path: &[String],
        hops: usize,
    ) -> Option<(Name, Option<String>)> {
        let Some((first, rest)) = path.split_first() else { return Some((at.to_vec(), None)) };
        let child = [at, &path[..1]].concat();
        let module = self.0.get(at)?;
        let via = |start: &[String], rest| self.resolve(at, &[start, rest].concat(), hops - 1);
        match first.as_str() {
            _ if hops == 0 => None,
            "crate" => self.resolve(&at[..1], rest, hops),
            "self" => self.resolve(at, rest, hops),
            "super" => self.resolve(&at[..at.len() - 1], rest, hops),
            _ if !rest.is_empty() && self.0.contains_key(&child) => {
                self.resolve(&child, rest, hops)
            }
            _ if module.defined.contains(first) => Some((at.to_vec(), Some(first.clone()))),
            _ if module.bound.contains_key(first) => via(&module.bound[first], rest),
            _ if self.0.contains_key(&child) => Some((child, None)),
            _ => module.globs.iter().filter(|glob| glob[0] != *first).find_map(|it| via(it, path)),
        }
    }

    /// `folder` is where the files of the module's children lie.
    fn scan(&mut self, name: &[String], folder: &Path, tokens: TokenStream) -> Result {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let words: Vec<_> = tokens.iter().map(word).collect();
        let (mut at, mut is_public) = (0, false);
        self.0.entry(name.to_vec()).or_default();
        while at < tokens.len() {
            let module = self.0.entry(name.to_vec()).or_default();
            let next = words.get(at + 1).cloned().unwrap_or_default();
            match (words[at].as_str(), &tokens[at]) {
                ("use", _) if next != "<" => {
                    let length = words[at..].iter().take_while(|word| *word != ";").count();
                    module.import(Name::new(), &tokens[at + 1..at + length], is_public);
                    at += length - 1;
                }
                ("mod", _) => {
                    let (child, folder) =
                        ([name, slice::from_ref(&next)].concat(), folder.join(&next));
                    let body = match tokens.get(at + 2) {
                        _ if next == "tests" => TokenStream::new(),
                        Some(TokenTree::Group(body)) => body.stream(),
                        _ if folder.join("mod.rs").exists() => tokens_of(&folder.join("mod.rs"))?,
                        _ if next.starts_with('$') => TokenStream::new(),
                        _ => tokens_of(&folder.with_extension("rs"))?,
                    };
                    self.scan(&child, &folder, body)?;
                    at += 2;
                }
                ("const" | "enum" | "fn" | "static" | "struct" | "trait" | "type", _) => {
                    module.defined.insert(next);
                }
                (_, TokenTree::Group(group)) => self.scan(name, folder, group.stream())?,
                (_, TokenTree::Ident(_)) => {
                    let mut path = vec![words[at].clone()];
                    while let [_, a, b, segment, ..] = &words[at..]
                        && [a, b] == [":", ":"]
                    {
                        path.push(segment.clone());
                        at += 3;
                    }
                    module.used.insert(path);
                }
                _ => {}
            }
            is_public = words.get(at).is_some_and(|it| it == "pub" || is_public && it.is_empty());
            at += 1;
        }
        Ok(())
    }
}

impl Module {
    /// Reads one tree of a `use`, whose path so far is `path`.
    fn import(&mut self, mut path: Name, tree: &[TokenTree], is_public: bool) {
        let mut alias = None;
        for (at, token) in tree.iter().enumerate() {
            match (word(token).as_str(), token) {
                (_, TokenTree::Group(list)) => {
                    let list: Vec<_> = list.stream().into_iter().collect();
                    let trees = list.split(|it| word(it) == ",").filter(|tree| !tree.is_empty());
                    return trees.for_each(|tree| self.import(path.clone(), tree, is_public));
                }
                ("*", _) => return self.globs.push(path),
                ("as", _) => {
                    alias = tree.get(at + 1).map(word);
                    break;
                }
                ("self", _) if !path.is_empty() => {}
                (segment, TokenTree::Ident(_)) => path.push(segment.to_owned()),
                _ => {}
            }
        }
        self.bound.extend(alias.or(path.last().cloned()).map(|name| (name, path.clone())));
        if !is_public {
            self.used.insert(path);
        }
    }
}

/// The text of a name or a mark. Brackets and literals have none.
fn word(token: &TokenTree) -> String {
    match token {
        TokenTree::Ident(_) | TokenTree::Punct(_) => token.to_string(),
        TokenTree::Group(_) | TokenTree::Literal(_) => String::new(),
    }
}

fn tokens_of(file: &Path) -> Result<TokenStream> {
    let unread = |error: &dyn std::error::Error| format!("cannot read {}: {error}", file.display());
    Ok(fs::read_to_string(file).map_err(|e| unread(&e))?.parse().map_err(|e| unread(&e))?)
}
