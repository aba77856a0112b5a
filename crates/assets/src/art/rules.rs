//! Reading `bindless.toml`.

use std::fmt::Display;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::glob::{Glob, fold};
use super::{FormatFamily, ImportSettings, TextureKind, paths};
use crate::error::{Result, invalid};
use crate::file::Source;
use crate::model::gltf::text::decode_quietly;
use crate::{AssetError, BakeOptions};

const FILE_NAME: &str = "bindless.toml";

const MAX_FILE_BYTES: u64 = 16 << 20;

const RULE_KEYS: &str = "`match`, `kind`, `format`, `alpha-cutoff`, `no-alpha-weighting`, `fast`, `zstd`, `no-mips` and `cube`";

/// Changes `options` as the rules in and above the folder of `source` say. This is for a host that
/// knows a texture's role from its own materials, and its formats from its device.
///
/// # Errors
///
/// A `bindless.toml` cannot be read or is not valid.
pub fn apply_rules(source: &Path, options: BakeOptions) -> Result<BakeOptions, AssetError> {
    let (source, mut settings) = (paths::absolute(source), ImportSettings::default());
    for folder in source.ancestors().skip(1) {
        let Some(file) = RuleFile::read(folder)? else { continue };
        settings = file.matching(&source).fold(settings, |nearer, rule| nearer.or(rule.settings));
    }
    Ok(settings.apply(options))
}

/// One `[[rule]]` table.
#[derive(Debug)]
pub(super) struct Rule {
    globs: Vec<Glob>,
    pub(super) settings: ImportSettings,
    pub(super) line: usize,
}

/// One `bindless.toml`, which applies to its own folder and everything below.
#[derive(Debug)]
pub(super) struct RuleFile {
    pub(super) path: PathBuf,
    exclude: Vec<Glob>,
    rules: Vec<Rule>,
}

impl RuleFile {
    /// Reads the rules of `folder`, which is absolute, if it has any.
    pub(super) fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE_NAME);
        // A folder that cannot be entered is reported by the walk.
        let absent = [ErrorKind::NotFound, ErrorKind::NotADirectory, ErrorKind::PermissionDenied];
        if fs::symlink_metadata(&path).is_err_and(|error| absent.contains(&error.kind())) {
            return Ok(None);
        }
        let read = || match Source::file(&path)? {
            file if file.len() > MAX_FILE_BYTES => Err(invalid!("the file is too large for rules")),
            file => Self::parse(&path, &file.read(0, file.len())?),
        };
        read().map(Some).map_err(|error| error.within(path.display()))
    }

    pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let text = decode_quietly(bytes).replace("\r\n", "\n").replace('\r', "\n");
        let parser = Parser {
            text: &text,
            line_starts: text.match_indices('\n').map(|(at, _)| at + 1).collect(),
        };
        let table = DeTable::parse(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.lines().nth(parser.line(offset) - 1).unwrap_or_default();
            let hint = if line.contains('\\') { ": write `/` in a path, and not `\\`" } else { "" };
            parser.error(offset, format_args!("{}{hint}", error.message()))
        })?;
        let mut file = Self { path: path.to_owned(), exclude: Vec::new(), rules: Vec::new() };
        for (key, value) in table.get_ref() {
            match (&**key.get_ref(), value.get_ref()) {
                ("exclude", _) => file.exclude = parser.globs(value)?,
                ("rule", DeValue::Array(rules)) => {
                    file.rules = rules.iter().map(|it| parser.rule(it)).collect::<Result<_>>()?;
                }
                ("rule", _) => return Err(parser.error_at(key, "start each rule with `[[rule]]`")),
                (other, _) => {
                    let message =
                        format_args!("unknown key `{other}`: expected `exclude` or `[[rule]]`");
                    return Err(parser.error_at(key, message));
                }
            }
        }
        Ok(file)
    }

    pub(super) fn excludes(&self, path: &Path, is_folder: bool) -> bool {
        let relative = self.relative(path) + if is_folder { "/" } else { "" };
        self.exclude.iter().any(|glob| glob.matches(&relative))
    }

    /// The rules that match the file at `path`, the one with the most authority first.
    pub(super) fn matching(&self, path: &Path) -> impl Iterator<Item = &Rule> {
        let relative = self.relative(path);
        self.rules
            .iter()
            .rev()
            .filter(move |rule| rule.globs.iter().any(|it| it.matches(&relative)))
    }

    /// Spells `path`, which lies below the rules' folder, as globs expect it.
    fn relative(&self, path: &Path) -> String {
        let depth = self.path.components().count() - 1;
        let names: Vec<_> = path.iter().skip(depth).map(|name| name.to_string_lossy()).collect();
        fold(&names.join("/"))
    }
}

type Value<'a> = Spanned<DeValue<'a>>;

struct Parser<'a> {
    text: &'a str,
    /// The offset of each line after the first.
    line_starts: Vec<usize>,
}

impl Parser<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) + 1
    }

    fn error(&self, offset: usize, message: impl Display) -> AssetError {
        invalid!("line {}: {message}", self.line(offset))
    }

    fn error_at<T>(&self, item: &Spanned<T>, message: impl Display) -> AssetError {
        self.error(item.span().start, message)
    }

    fn rule(&self, table: &Value<'_>) -> Result<Rule> {
        let fields = table.get_ref().as_table();
        let fields =
            fields.ok_or_else(|| self.error_at(table, "start each rule with `[[rule]]`"))?;
        let (mut globs, mut settings) = (None, ImportSettings::default());
        for (key, value) in fields {
            let name = &**key.get_ref();
            let expected = |what| {
                let found = self.text.get(value.span()).unwrap_or_default();
                self.error_at(value, format_args!("`{name}` must be {what}, and not `{found}`"))
            };
            let flag = || value.get_ref().as_bool().ok_or_else(|| expected("true or false"));
            let word = value.get_ref().as_str().unwrap_or_default().trim().to_lowercase();
            let mut set_kind = |kind| match settings.kind.replace(kind) {
                Some(other) if other != kind => Err(self.error_at(key, "the rule names two kinds")),
                _ => Ok(()),
            };
            match (name, TextureKind::from_name(name)) {
                ("match", _) => globs = Some(self.globs(value)?),
                ("kind", _) => {
                    let kind = TextureKind::from_name(&word.replace("colour", "color"));
                    set_kind(
                        kind.ok_or_else(|| expected("\"color\", \"data\" or \"normal-map\""))?,
                    )?;
                }
                // The flags `--color`, `--data` and `--normal-map` are keys as well.
                (_, Some(kind)) if flag()? => set_kind(kind)?,
                (_, Some(_)) => return Err(expected("true")),
                ("format", _) => {
                    let choices =
                        "\"bc\", \"bc6h\", \"bc7\", \"astc\", \"etc2\" or \"uncompressed\"";
                    settings.format = Some(format_family(&word).ok_or_else(|| expected(choices))?);
                }
                ("alpha-cutoff", _) => {
                    let cutoff = number(value.get_ref()).filter(|it| (0.0..=1.0).contains(it));
                    settings.alpha_cutoff =
                        Some(cutoff.ok_or_else(|| expected("a number from 0 to 1"))?);
                }
                ("no-alpha-weighting", _) => settings.alpha_weighting = Some(!flag()?),
                ("fast", _) => settings.fast = Some(flag()?),
                ("zstd", _) => settings.zstd = Some(flag()?),
                ("no-mips", _) => settings.mips = Some(!flag()?),
                ("cube", _) => settings.cube = Some(flag()?),
                ("exclude", _) => {
                    return Err(
                        self.error_at(key, "`exclude` must come before the first `[[rule]]`")
                    );
                }
                _ => {
                    let message = format_args!("unknown key `{name}`: a rule has {RULE_KEYS}");
                    return Err(self.error_at(key, message));
                }
            }
        }
        let globs = globs.ok_or_else(|| self.error_at(table, "the rule has no `match`"))?;
        Ok(Rule { globs, settings, line: self.line(table.span().start) })
    }

    /// Reads one glob, or a list of them.
    fn globs(&self, value: &Value<'_>) -> Result<Vec<Glob>> {
        let glob = |item: &Value<'_>| {
            let text = item.get_ref().as_str();
            let text = text.ok_or_else(|| {
                self.error_at(item, "expected a glob in quotes, such as \"*.png\"")
            })?;
            Glob::new(text)
                .map_err(|why| self.error_at(item, format_args!("bad glob {text:?}: {why}")))
        };
        match value.get_ref() {
            DeValue::Array(items) => items.iter().map(glob).collect(),
            _ => Ok(vec![glob(value)?]),
        }
    }
}

fn number(value: &DeValue<'_>) -> Option<f32> {
    match value {
        DeValue::Float(number) => number.as_str().parse().ok(),
        DeValue::Integer(number) => number.as_str().parse().ok(),
        _ => None,
    }
}

fn format_family(name: &str) -> Option<FormatFamily> {
    Some(match name {
        "bc" => FormatFamily::Bc,
        "bc6h" => FormatFamily::Bc6h,
        "bc7" => FormatFamily::Bc7,
        "astc" => FormatFamily::Astc,
        "etc2" => FormatFamily::Etc2,
        "uncompressed" | "none" | "rgba8" => FormatFamily::Uncompressed,
        _ => return None,
    })
}
