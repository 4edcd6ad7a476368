//! Undoes gzip, zstd, xz and bzip2, within limits.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::rc::Rc;

use flate2::bufread::GzDecoder;

/// Compressed input may grow to `FREE_BYTES`, and beyond that to `MAX_RATIO` times its size. Logs reach about 20.
const FREE_BYTES: u64 = 64 << 20;
const MAX_RATIO: u64 = 500;
/// A decoder may take two to this power of bytes for its window, as `zstd --long=31` needs.
const WINDOW_BITS: u32 = 31;

type Bytes = Box<dyn Read>;

/// `head` is the start of `raw`. `is_cut` is set once the data is found to end early.
pub(super) fn decompress(head: &[u8], raw: Bytes, is_cut: &Rc<Cell<bool>>) -> io::Result<Bytes> {
    let taken = Rc::new(Cell::new(0));
    let counted = |inner| BufReader::with_capacity(64 << 10, Counted { inner, taken: Rc::clone(&taken) });
    let decoder: Bytes = match head[..] {
        [0x1f, 0x8b, 8, ..] => Box::new(Gzip(Some(GzDecoder::new(counted(raw))))),
        // The second form is a skippable frame, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(counted(raw))?;
            decoder.window_log_max(WINDOW_BITS)?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            Box::new(lzma_rust2::XzReader::new_mem_limit(counted(raw), true, 1 << (WINDOW_BITS - 10)))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            Box::new(bzip2::bufread::MultiBzDecoder::new(counted(raw)))
        }
        _ => return Ok(raw),
    };
    Ok(Box::new(Expanding { decoder, taken, given: 0, is_cut: Rc::clone(is_cut) }))
}

/// Reads one gzip member after another. Tapes and some uploaders put zeros between and after them.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let ended = self.0.take();
            if has_more {
                self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows them.
fn skip_zeros(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let available = bytes.fill_buf()?;
        let zeros = available.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!available.is_empty());
        }
        bytes.consume(zeros);
    }
}

struct Counted {
    inner: Bytes,
    taken: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&read| self.taken.update(|taken| taken + read as u64))
    }
}

/// A decoder that refuses decompression bombs.
struct Expanding {
    decoder: Bytes,
    taken: Rc<Cell<u64>>,
    given: u64,
    is_cut: Rc<Cell<bool>>,
}

impl Read for Expanding {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_cut.get() {
            return Ok(0);
        }
        let read = match self.decoder.read(buffer) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.is_cut.set(true);
                0
            }
            other => other?,
        };
        self.given += read as u64;
        if self.given > FREE_BYTES.max(self.taken.get().saturating_mul(MAX_RATIO)) {
            return Err(io::Error::other(format!(
                "it expands beyond the limit of {MAX_RATIO} times its size: if you trust it, decompress it first"
            )));
        }
        Ok(read)
    }
}
