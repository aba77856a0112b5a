//! Turning a model's URIs into bytes, within its reach.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;

use crate::error::{Result, invalid};
use crate::file::Source;
use crate::{AssetError, Reach};

pub(super) struct Resolver<'a> {
    pub(super) folder: Option<&'a Path>,
    pub(super) reach: &'a Reach,
}

impl Resolver<'_> {
    /// The file that `uri` names, or nothing for a data URI.
    pub(super) fn file_name(uri: &str) -> String {
        match data_payload(uri) {
            Some(_) => String::new(),
            None => percent_decode_str(uri).decode_utf8_lossy().into_owned(),
        }
    }

    pub(super) fn open(&self, uri: &str) -> Result<Source> {
        match data_payload(uri) {
            Some(payload) => Ok(Source::Memory(decode_data(payload)?.into())),
            None => Source::file(&self.locate(uri)?),
        }
    }

    fn locate(&self, uri: &str) -> Result<PathBuf> {
        let refuse = |reason| Err(AssetError::OutOfReach { uri: uri.to_owned(), reason });
        // Windows exporters write backslashes. Two slashes in front would name a network share.
        let [decoded, literal] = [&Self::file_name(uri), uri].map(|name| name.replace('\\', "/"));
        if has_scheme(uri) || decoded.starts_with("//") {
            return refuse("only paths and data URIs are read");
        }
        let Some(folder) = self.folder else {
            return refuse("the model was given no folder");
        };
        // Joining to "." makes a folder of "" mean the current one.
        let folder = Path::new(".").join(folder).canonicalize()?;
        let path = match folder.join(decoded).canonicalize() {
            // Some exporters do not escape, and so write "100%25.png" for a file of that name.
            Err(error) if error.kind() == ErrorKind::NotFound => {
                folder.join(literal).canonicalize()
            }
            found => found,
        }?;
        match self.reach {
            _ if path.starts_with(&folder) => Ok(path),
            Reach::Anywhere => Ok(path),
            Reach::Within(root) if path.starts_with(Path::new(".").join(root).canonicalize()?) => {
                Ok(path)
            }
            Reach::Within(_) => refuse("it is outside the folder that `Reach::Within` names"),
            Reach::Folder => {
                refuse("it is outside the model's folder; a wider `Reach` would allow it")
            }
        }
    }
}

/// A single letter before the colon is a Windows drive.
fn has_scheme(uri: &str) -> bool {
    uri.split_once(':').is_some_and(|(scheme, _)| {
        scheme.len() > 1 && scheme.bytes().all(|c| c.is_ascii_alphanumeric() || b"+-.".contains(&c))
    })
}

fn data_payload(uri: &str) -> Option<&str> {
    let (scheme, payload) = uri.split_at_checked("data:".len())?;
    scheme.eq_ignore_ascii_case("data:").then_some(payload)
}

fn decode_data(payload: &str) -> Result<Vec<u8>> {
    let (media_type, data) =
        payload.split_once(',').ok_or_else(|| invalid!("the data URI has no comma"))?;
    let mut data: Vec<u8> = percent_decode_str(data).collect();
    if !media_type.ends_with(";base64") {
        return Ok(data);
    }
    data.retain(|&byte| byte != b'=' && !byte.is_ascii_whitespace());
    STANDARD_NO_PAD.decode(data).map_err(|error| invalid!("the data URI is not base64: {error}"))
}
