//! Bytes that can be read again, unpacked on the way.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use flate2::{
    Crc,
    read::{DeflateDecoder, MultiGzDecoder},
};

use crate::{
    error::{Error, Result},
    limits,
};

trait Data: Read + Seek + Send {}
impl<T: Read + Seek + Send> Data for T {}

/// A file or a buffer. Each clone has a position of its own.
#[derive(Clone)]
pub(crate) struct Source {
    data: Arc<Mutex<dyn Data>>,
    position: u64,
    len: u64,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() { Self::new(file, metadata.len()) } else { Self::hold(file) }
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let len = bytes.len() as u64;
        Self::new(io::Cursor::new(bytes), len)
    }

    /// Keeps in memory what can be read only once.
    pub(super) fn hold(reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        let mut reader = reader.take(limits::HELD.most);
        reader.read_to_end(&mut bytes)?;
        limits::HELD.check(bytes.len() + reader.into_inner().read(&mut [0])?)?;
        Self::from_bytes(bytes)
    }

    fn new(data: impl Data + 'static, len: u64) -> Result<Self> {
        limits::FILE.check(len)?;
        Ok(Self { data: Arc::new(Mutex::new(data)), position: 0, len })
    }

    pub(super) fn whole(&self, packing: Packing) -> Part {
        Part { source: self.clone(), start: 0, len: self.len, packing, stated: None }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut data = self.data.lock().unwrap_or_else(PoisonError::into_inner);
        data.seek(SeekFrom::Start(self.position))?;
        let count = data.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Plain,
    Deflate,
    Gzip,
}

/// A whole file, or one entry of a zip.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) source: Source,
    pub(super) start: u64,
    pub(super) len: u64,
    pub(super) packing: Packing,
    /// The unpacked size and checksum that a zip states.
    pub(super) stated: Option<(u64, u32)>,
}

impl Part {
    /// Reads it from the start, adding to `done` the packed bytes that have been read.
    pub(super) fn open(&self, done: Arc<AtomicU64>) -> Result<Unpacked> {
        limits::unpacked(self.len.min(self.source.len))
            .check(self.stated.map_or(0, |(size, _)| size))?;
        let source = Source { position: self.start, ..self.source.clone() };
        let packed = Counted(source.take(self.len), done.clone());
        let reader: Box<dyn Read + Send> = match self.packing {
            Packing::Plain => Box::new(packed),
            Packing::Deflate => Box::new(DeflateDecoder::new(packed)),
            Packing::Gzip => Box::new(MultiGzDecoder::new(packed)),
        };
        Ok(Unpacked { reader, done, stated: self.stated, size: 0, sum: Crc::new() })
    }

    /// Enough of its start to tell what it is.
    pub(super) fn sample(&self) -> Result<Vec<u8>> {
        let mut sample = Vec::new();
        self.open(Arc::default())?.take(256 * 1024).read_to_end(&mut sample)?;
        Ok(sample)
    }
}

struct Counted(io::Take<Source>, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

pub(super) struct Unpacked {
    reader: Box<dyn Read + Send>,
    done: Arc<AtomicU64>,
    stated: Option<(u64, u32)>,
    size: u64,
    sum: Crc,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.size += count as u64;
        if let Some(stated) = self.stated {
            self.sum.update(&buffer[..count]);
            let ended = count == 0 && !buffer.is_empty();
            if self.size > stated.0 || (ended && (self.size, self.sum.sum()) != stated) {
                return Err(io::Error::other(Error::damaged("wrong size or checksum")));
            }
        } else {
            let limit = limits::unpacked(self.done.load(Ordering::Relaxed));
            limit.check(self.size).map_err(io::Error::other)?;
        }
        Ok(count)
    }
}
