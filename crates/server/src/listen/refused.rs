//! Refused callbacks, kept as files for `payloom verify`. Anyone can send one, so their rate, their
//! number and their size are all bounded, and no request waits for the disk.

use std::{
    fs::{self, DirBuilder, File},
    io::{self, Write},
    path::{Path, PathBuf},
    process,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use hyper::HeaderMap;
use payloom::Timestamp;
use tokio::{
    sync::mpsc,
    task::{JoinHandle, spawn_blocking},
};

use super::log::{CallbackEntry, Entry, Log};

const MOST_FILES: usize = 1000;
const MOST_BYTES: u64 = 32 << 20;

/// After this many in a rush, one is kept for each [`INTERVAL`].
const BURST: u32 = 32;
const INTERVAL: Duration = Duration::from_secs(1);

/// Only files that are named so are counted, or ever removed.
const PREFIX: &str = "refused-";
const SUFFIX: &str = ".http";

/// Where refused callbacks are kept.
#[derive(Debug)]
pub struct RefusedFolder(PathBuf);

impl RefusedFolder {
    /// Makes the folder if it is missing, and fails if it cannot be written to.
    pub fn open(path: PathBuf) -> io::Result<Self> {
        let folder = Self(path);
        fs::remove_file(folder.create()?.0)?;
        Ok(folder)
    }

    /// The task ends when the keeper is gone and what it took is written.
    pub(super) fn start(self, log: Log) -> (Keeper, JoinHandle<()>) {
        let (queue, mut waiting) = mpsc::channel(BURST as usize);
        let keeper = Keeper { queue, paid_until: Mutex::new(Instant::now()), log: log.clone() };
        let writer = spawn_blocking(move || {
            while let Some((mut entry, request)) = waiting.blocking_recv() {
                match self.write(&request) {
                    Ok(path) => entry.file = Some(path.display().to_string()),
                    Err(error) => {
                        let folder = self.0.display();
                        log.warn(format!("cannot keep a refused callback in {folder}: {error}"));
                    }
                }
                log.offer(Entry::Callback(entry));
            }
        });
        (keeper, writer)
    }

    fn write(&self, request: &[u8]) -> io::Result<PathBuf> {
        let (path, mut file) = self.create()?;
        let written = self.make_room(&path, request.len()).and_then(|()| file.write_all(request));
        written.inspect_err(|_| drop(fs::remove_file(&path)))?;
        Ok(path)
    }

    /// A new file, in a folder that is made again if someone has removed it.
    fn create(&self) -> io::Result<(PathBuf, File)> {
        let (mut folder, mut file) = (DirBuilder::new(), File::options());
        #[cfg(unix)]
        {
            use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
            folder.mode(0o700);
            file.mode(0o600);
        }
        folder.recursive(true).create(&self.0)?;
        let time = Timestamp::now().strftime("%Y%m%dT%H%M%S%.9fZ");
        let path = self.0.join(format!("{PREFIX}{time}-{}{SUFFIX}", process::id()));
        file.write(true).create_new(true).open(&path).map(|file| (path, file))
    }

    /// Removes the oldest files until `new`, of `size` bytes, fits. The folder is read each time,
    /// so the bounds also cover earlier runs and other processes.
    fn make_room(&self, new: &Path, size: usize) -> io::Result<()> {
        let mut others = Vec::new();
        for entry in fs::read_dir(&self.0)? {
            let entry = entry?;
            let is_ours = |name: &str| name.starts_with(PREFIX) && name.ends_with(SUFFIX);
            if entry.file_name().to_str().is_some_and(is_ours)
                && entry.path() != new
                && let Ok(found) = entry.metadata()
                && found.is_file()
            {
                others.push((entry.path(), found.len()));
            }
        }
        others.sort_unstable();
        let mut bytes = size as u64;
        for (newer, (path, size)) in others.iter().rev().enumerate() {
            bytes = bytes.saturating_add(*size);
            if (newer + 1 >= MOST_FILES || bytes > MOST_BYTES)
                && let Err(error) = fs::remove_file(path)
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(error);
            }
        }
        Ok(())
    }
}

/// Hands refused callbacks to the task that writes them.
pub(super) struct Keeper {
    queue: mpsc::Sender<(CallbackEntry, Vec<u8>)>,
    /// Each callback that is kept moves this on by [`INTERVAL`].
    paid_until: Mutex<Instant>,
    log: Log,
}

impl Keeper {
    /// Logs `entry` once the callback is in its file, or at once if it is not to be kept.
    pub(super) fn keep_and_log(&self, entry: CallbackEntry, headers: &HeaderMap, body: &[u8]) {
        if self.is_within_rate()
            && let Ok(room) = self.queue.try_reserve()
        {
            let request = as_request(&entry.provider, headers, body);
            room.send((entry, request));
        } else {
            self.log.offer(Entry::Callback(entry));
        }
    }

    fn is_within_rate(&self) -> bool {
        let mut paid_until = self.paid_until.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let next = now.max(*paid_until) + INTERVAL;
        let is_within = next <= now + INTERVAL * BURST;
        if is_within {
            *paid_until = next;
        }
        is_within
    }
}

/// The callback in HTTP's own form, without the credentials that a proxy or a URL may have added.
fn as_request(provider: &str, headers: &HeaderMap, body: &[u8]) -> Vec<u8> {
    // The body is no longer in chunks.
    let left_out =
        ["auth", "cookie", "jwt", "key", "password", "secret", "token", "transfer-encoding"];
    let is_kept =
        |name: &str| name.contains("sign") || !left_out.iter().any(|it| name.contains(it));
    let mut request = format!("POST /callbacks/{provider} HTTP/1.1\r\n").into_bytes();
    for (name, value) in headers.iter().filter(|(name, _)| is_kept(name.as_str())) {
        request.extend([name.as_ref(), b": ".as_slice(), value.as_bytes(), b"\r\n"].concat());
    }
    [&request, b"\r\n".as_slice(), body].concat()
}
