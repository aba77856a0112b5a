//! Keeps a user's names apart from ours.
//!
//! WGSL has one scope for a whole module, in which a declaration even replaces a built-in. So where
//! a source declares a name that our library declares or uses, the name gets a mark, all through
//! the source. The source then means its own, and the library means what it always did. A name that
//! the source only uses is left alone, and finds ours.
//!
//! The names are read from the library's text, so one that is added there yields with no more work.

use std::collections::BTreeSet;

use crate::compile::Source;
use crate::tokens::{declarations, scoped_names};

/// The exceptions to that rule, for one kind of source.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interface {
    /// What the source declares for the library to use.
    pub(crate) hooks: &'static [&'static str],
    /// Names of ours that the source may not declare. One more would break sources that have it.
    pub(crate) taken: &'static [&'static str],
    /// Picks the library's declarations that the source cannot reach.
    pub(crate) is_hidden: fn(&str) -> bool,
}

/// A source that shares no name with the library, but for those that it means to.
#[derive(Debug)]
pub(crate) struct Separated {
    text: String,
    mark: String,
    own: BTreeSet<String>,
    hidden: BTreeSet<String>,
}

impl Separated {
    pub(crate) fn new(source: &str, library: &str, interface: &Interface) -> Self {
        let ours: BTreeSet<_> = scoped_names(library).map(|name| name.text).collect();
        let own: BTreeSet<_> = (declarations(source).map(|name| name.text))
            .filter(|name| ours.contains(name))
            .filter(|name| !interface.hooks.contains(name) && !interface.taken.contains(name))
            .map(str::to_owned)
            .collect();
        let hidden: BTreeSet<_> = (declarations(library).map(|name| name.text))
            .filter(|name| (interface.is_hidden)(name))
            .map(str::to_owned)
            .collect();

        let mut mark = "_0wn".to_owned();
        while source.contains(&mark) {
            mark.push('n');
        }
        let (mut text, mut copied) = (String::new(), 0);
        for name in scoped_names(source) {
            if own.contains(name.text) || hidden.contains(name.text) {
                text.extend([&source[copied..name.end()], &mark]);
                copied = name.end();
            }
        }
        text.push_str(&source[copied..]);
        Self { text, mark, own, hidden }
    }

    pub(crate) fn source<'a>(&'a self, name: &'a str, is_guarded: bool) -> Source<'a> {
        Source { name, text: &self.text, mark: &self.mark, is_guarded }
    }

    /// What the compiler calls a name that the source declares.
    pub(crate) fn spelling_of(&self, name: &str) -> String {
        [name, if self.own.contains(name) { &self.mark } else { "" }].concat()
    }

    pub(crate) fn hidden_names(&self) -> impl Iterator<Item = &str> {
        self.hidden.iter().map(String::as_str)
    }
}
