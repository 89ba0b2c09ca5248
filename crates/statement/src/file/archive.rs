//! The entries of a zip.

use std::io::{self, Read, Seek, SeekFrom};

use zip::{CompressionMethod, ZipArchive, result::ZipError};

use super::source::{Packing, Part, Source};
use crate::{
    error::{Error, Result},
    limits,
};

/// Each file's name and content.
pub(super) fn entries(source: &Source) -> Result<Vec<(String, Part)>> {
    let mut zip = ZipArchive::new(Directory { source: source.clone(), read: 0 }).map_err(fault)?;
    limits::ENTRIES.check(zip.len())?;
    let (mut entries, mut size) = (Vec::new(), 0_u64);
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(fault)?;
        let entry_name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
        let packing = match entry.compression() {
            _ if entry.encrypted() => {
                return Err(Error::new("the zip has a password: unpack it first"));
            }
            CompressionMethod::STORE => Packing::Plain,
            CompressionMethod::DEFLATE => Packing::Deflate,
            _ => return Err(Error::new("the zip is packed in an unusual way: unpack it first")),
        };
        size = size.saturating_add(entry.size());
        let part = Part {
            source: source.clone(),
            start: entry.data_start().ok_or_else(|| Error::damaged("an entry has no data"))?,
            len: entry.compressed_size(),
            packing,
            stated: Some((entry.size(), entry.crc32())),
        };
        entries.push((entry_name, part));
    }
    limits::unpacked(source.whole(Packing::Plain).len).check(size)?;
    Ok(entries)
}

fn fault(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.into(),
        other => Error::damaged(other),
    }
}

/// Bounds what the zip library reads, since it keeps the whole directory in memory.
struct Directory {
    source: Source,
    read: usize,
}

impl Read for Directory {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.read += count;
        limits::DIRECTORY.check(self.read).map_err(io::Error::other)?;
        // The library makes room for as many entries as a ZIP64 end record claims.
        for at in memchr::memmem::find_iter(&buffer[..count], b"PK\x06\x06") {
            let claims = buffer[..count].get(at + 24..at + 40).unwrap_or_default();
            for claim in claims.as_chunks().0 {
                limits::ENTRIES.check(u64::from_le_bytes(*claim)).map_err(io::Error::other)?;
            }
        }
        Ok(count)
    }
}

impl Seek for Directory {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to)
    }
}
