use std::fmt;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::AssetError;
use crate::error::{Result, invalid};
use crate::limits::allocate;

/// Where a file's bytes are. A file on disk is opened anew for each use.
pub(crate) enum Source {
    Disk { path: PathBuf, len: u64 },
    Memory(Arc<[u8]>),
}

pub(crate) trait Stream: BufRead + Seek {}

impl<T: BufRead + Seek> Stream for T {}

impl Source {
    /// Refuses all but regular files: a pipe or a device could block, or never end.
    pub(crate) fn file(path: &Path) -> Result<Self> {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(invalid!("not a regular file"));
        }
        Ok(Self::Disk { path: path.to_owned(), len: metadata.len() })
    }

    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Disk { len, .. } => *len,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    pub(crate) fn stream(&self) -> Result<Box<dyn Stream + '_>> {
        match self {
            Self::Memory(bytes) => Ok(Box::new(Cursor::new(&bytes[..]))),
            Self::Disk { path, len } => {
                let file = File::open(path)?;
                match file.metadata()?.len() {
                    now if now == *len => Ok(Box::new(BufReader::new(file))),
                    now => Err(invalid!("the file went from {len} to {now} bytes after opening")),
                }
            }
        }
    }

    /// Checks that the file has `len` bytes from `start` on.
    pub(crate) fn check_range(&self, start: u64, len: u64) -> Result<()> {
        match start.checked_add(len) {
            Some(end) if end <= self.len() => Ok(()),
            _ => Err(AssetError::CutOff),
        }
    }

    pub(crate) fn read_array<const N: usize>(&self, start: u64) -> Result<[u8; N]> {
        self.read(start, N as u64)?.try_into().map_err(|_| AssetError::CutOff)
    }

    pub(crate) fn read(&self, start: u64, len: u64) -> Result<Vec<u8>> {
        self.check_range(start, len)?;
        let mut bytes = allocate(len)?;
        let mut stream = self.stream()?;
        stream.seek(SeekFrom::Start(start))?;
        stream.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The first `len` bytes, or all of a shorter file.
    pub(crate) fn head(&self, len: u64) -> Result<Vec<u8>> {
        self.read(0, len.min(self.len()))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk { path, .. } => path.fmt(f),
            Self::Memory(bytes) => write!(f, "{} bytes", bytes.len()),
        }
    }
}
