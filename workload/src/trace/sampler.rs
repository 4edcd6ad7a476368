//! Draws a sample of a log's documents, in little memory and from one reading.
//!
//! A document's chance depends on all its requests, so nothing can be left out as the log is read. It all goes to
//! scratch files, with hashes in place of names. A few passes over the hashes then choose, and only the chosen are kept.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use hashbrown::HashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::names::{self, Batch, Names};
use super::record::Record;
use super::spool::{Spool, failed};
use crate::Error;
use crate::sample::{Draw, Importance, Sampling};

/// So many documents show how many there are, to within 1%, and how large they are.
const SURVEYED: usize = 16_384;
/// The largest surveyed documents, one in so many, count as no larger than the next. One giant would otherwise set the
/// mean.
const GIANTS: usize = 1000;
/// A name is written again only once another has taken its place among so many recent ones.
const RECENT_NAMES: usize = 1 << 16;
/// How many documents share each counter of the first, rough count.
const DOCUMENTS_PER_COUNTER: f64 = 4.0;

/// A request's document, in two halves, and the bits of that document's size as an `f32`.
type Mention = [u32; 3];

pub(super) struct Sampler<'s> {
    sampling: &'s Sampling,
    /// All requests, as they came.
    records: Spool,
    requests: u64,
    /// One for each request.
    mentions: BufWriter<File>,
    /// The names that are no integers, each after its length.
    texts: BufWriter<zstd::Encoder<'static, File>>,
    recent: Vec<u64>,
    /// The documents with the least [`shuffled`] values, and their sizes.
    surveyed: BTreeMap<u64, u64>,
    /// No greater value is among those.
    surveyed_up_to: u64,
}

/// A sample that has been drawn.
pub(super) struct Drawn {
    /// By document: how many it stands for.
    stands_for: HashMap<u64, u32>,
    /// The requests of all documents, in no order of time.
    pub(super) all: Spool,
}

impl Drawn {
    /// By number: how many each of these documents stands for.
    pub(super) fn weights(&self, names: &Names) -> Vec<u32> {
        names.all().iter().map(|it| self.stands_for.get(&it.identity).copied().unwrap_or(1)).collect()
    }
}

/// A hash that has nothing in common with the one that draws.
#[inline]
fn shuffled(document: u64) -> u64 {
    xxh3_64_with_seed(&document.to_be_bytes(), u64::MAX)
}

impl<'s> Sampler<'s> {
    pub(super) fn new(sampling: &'s Sampling) -> Result<Self, Error> {
        let texts = tempfile::tempfile().and_then(|file| zstd::Encoder::new(file, 1)).map_err(failed)?;
        Ok(Self {
            sampling,
            records: Spool::default(),
            requests: 0,
            mentions: BufWriter::with_capacity(64 << 10, tempfile::tempfile().map_err(failed)?),
            texts: BufWriter::new(texts),
            recent: vec![0; RECENT_NAMES],
            surveyed: BTreeMap::new(),
            surveyed_up_to: u64::MAX,
        })
    }

    pub(super) fn add(&mut self, records: &[Record], names: &Batch) -> Result<(), Error> {
        for (record, (document, text)) in records.iter().zip(names.identities()) {
            let size = record.document_size();
            let mention: Mention = [document as u32, (document >> 32) as u32, (size as f32).to_bits()];
            self.mentions.write_all(bytemuck::bytes_of(&mention)).map_err(failed)?;
            self.survey(document, size);
            if let Some(text) = text
                && std::mem::replace(&mut self.recent[document as usize % RECENT_NAMES], document) != document
            {
                let length = (text.len() as u32).to_le_bytes();
                self.texts.write_all(&length).and_then(|()| self.texts.write_all(text)).map_err(failed)?;
            }
        }
        self.requests += records.len() as u64;
        if records.is_empty() { Ok(()) } else { self.records.push(records) }
    }

    #[inline]
    fn survey(&mut self, document: u64, size: u64) {
        let value = shuffled(document);
        if value <= self.surveyed_up_to {
            self.surveyed.entry(value).and_modify(|largest| *largest = size.max(*largest)).or_insert(size);
            if self.surveyed.len() > SURVEYED {
                self.surveyed_up_to = self.surveyed.pop_last().map_or(u64::MAX, |(last, _)| last - 1);
            }
        }
    }

    /// About how many documents there are, and their means.
    fn estimate(&self) -> (f64, Importance) {
        let documents = self.surveyed.len() as f64 * u64::MAX as f64 / self.surveyed_up_to as f64;
        let mut sizes: Vec<_> = self.surveyed.values().copied().collect();
        sizes.sort_unstable();
        let largest = sizes.iter().nth_back(sizes.len() / GIANTS).copied().unwrap_or(0);
        let size = sizes.iter().map(|&size| size.min(largest) as f64).sum::<f64>() / sizes.len() as f64;
        (documents, Importance { requests: self.requests as f64 / documents, size })
    }

    /// Hands the requests of the chosen documents to `keep`, in their order.
    pub(super) fn draw(self, mut keep: impl FnMut(&mut [Record], &Batch) -> Result<(), Error>) -> Result<Drawn, Error> {
        let (documents, mean) = self.estimate();
        let draw = Draw::new(self.sampling, mean, |name| Some(names::identity(name.as_bytes())));
        let Self { mut records, mentions, texts, .. } = self;
        records.end_page()?;
        let mut mentions = Mentions::new(mentions).map_err(failed)?;
        let stands_for = choose(&mut mentions, &draw, documents).map_err(failed)?;
        let texts = texts_of(&stands_for, texts).map_err(failed)?;

        mentions.file.rewind().map_err(failed)?;
        let (mut batches, mut kept) = (records.batches(), Vec::new());
        while let Some(batch) = batches.read()? {
            let mut names = Batch::default();
            for (record, (document, _)) in batch.iter().zip(mentions.read(batch.len()).map_err(failed)?) {
                if stands_for.contains_key(&document) {
                    kept.push(*record);
                    match texts.get(&document) {
                        Some(text) => names.push(text),
                        None => names.push_identity(document),
                    }
                }
            }
            keep(&mut kept, &names)?;
            kept.clear();
        }
        Ok(Drawn { stands_for, all: records })
    }
}

/// Reads the mentions back.
struct Mentions {
    file: BufReader<File>,
    count: u64,
    buffer: Vec<Mention>,
}

impl Mentions {
    fn new(written: BufWriter<File>) -> io::Result<Self> {
        let mut file = written.into_inner()?;
        let count = file.stream_position()? / size_of::<Mention>() as u64;
        Ok(Self { file: BufReader::with_capacity(32 << 10, file), count, buffer: Vec::new() })
    }

    /// The documents and the sizes of the next so many.
    fn read(&mut self, count: usize) -> io::Result<impl Iterator<Item = (u64, f64)>> {
        self.buffer.resize(count, Mention::default());
        self.file.read_exact(bytemuck::cast_slice_mut(&mut self.buffer))?;
        let decode =
            |&[low, high, size]: &Mention| (u64::from(high) << 32 | u64::from(low), f32::from_bits(size).into());
        Ok(self.buffer.iter().map(decode))
    }

    fn for_each(&mut self, mut visit: impl FnMut(u64, f64)) -> io::Result<()> {
        const AT_A_TIME: u64 = 4096;
        self.file.rewind()?;
        for start in (0..self.count).step_by(AT_A_TIME as usize) {
            self.read(AT_A_TIME.min(self.count - start) as usize)?.for_each(|(document, size)| visit(document, size));
        }
        Ok(())
    }
}

/// The documents that are drawn, of about so many, each with the number that it stands for.
///
/// A count-min sketch never counts too few, so it finds all that may be drawn. Only those are then counted exactly.
fn choose(mentions: &mut Mentions, draw: &Draw, documents: f64) -> io::Result<HashMap<u64, u32>> {
    let width = ((documents / DOCUMENTS_PER_COUNTER) as u64).clamp(1, u32::MAX.into());
    let places = |document| {
        let hash = shuffled(document);
        [hash >> 32, hash & u64::from(u32::MAX)].map(|half| ((half * width) >> 32) as usize)
    };
    let mut counters = vec![0u32; width as usize];
    mentions.for_each(|document, _| {
        places(document).into_iter().for_each(|at| counters[at] = counters[at].saturating_add(1))
    })?;

    let mut candidates = HashMap::<u64, (u32, f32)>::new();
    mentions.for_each(|document, size| {
        let [one, other] = places(document).map(|at| counters[at]);
        if draw.stands_for(document, Importance { requests: one.min(other).into(), size }).is_some() {
            candidates.entry(document).or_default();
        }
    })?;
    drop(counters);

    mentions.for_each(|document, size| {
        if let Some((requests, largest)) = candidates.get_mut(&document) {
            (*requests, *largest) = (requests.saturating_add(1), largest.max(size as f32));
        }
    })?;
    let drawn = |(document, (requests, size)): (u64, (u32, f32))| {
        Some((document, draw.stands_for(document, Importance { requests: requests.into(), size: size.into() })?))
    };
    Ok(candidates.into_iter().filter_map(drawn).collect())
}

/// The names of the `chosen` documents, but for integers.
fn texts_of(
    chosen: &HashMap<u64, u32>,
    written: BufWriter<zstd::Encoder<'static, File>>,
) -> io::Result<HashMap<u64, Box<[u8]>>> {
    let mut file = written.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    file.rewind()?;
    let (mut all, mut texts) = (BufReader::new(zstd::Decoder::new(file)?), HashMap::new());
    let (mut length, mut text) = ([0; 4], Vec::new());
    while !io::BufRead::fill_buf(&mut all)?.is_empty() {
        all.read_exact(&mut length)?;
        text.resize(u32::from_le_bytes(length) as usize, 0);
        all.read_exact(&mut text)?;
        let document = names::identity(&text);
        if chosen.contains_key(&document) {
            texts.entry(document).or_insert_with(|| text[..].into());
        }
    }
    Ok(texts)
}
