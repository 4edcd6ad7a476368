//! Items in and out of frames.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::internal::Frame;

#[derive(Debug, thiserror::Error)]
#[error("a frame could not be read: {0}")]
pub struct Garbled(#[from] postcard::Error);

/// Items that are to leave in one frame.
#[derive(Debug, Default)]
pub struct Batch(Vec<u8>);

impl Batch {
    #[inline]
    pub fn push(&mut self, item: &impl Serialize) {
        // Room for most items, which are written a few bytes at a time.
        self.0.reserve(256);
        // Writing to memory fails only for sequences of unknown length, which no item has.
        let _ = postcard::to_io(item, &mut self.0);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take(&mut self) -> Frame {
        Frame::from_bytes(std::mem::take(&mut self.0))
    }
}

impl Frame {
    pub fn from_bytes(items: Vec<u8>) -> Self {
        Self { items: items.into(), ..Self::default() }
    }

    pub fn of(item: &impl Serialize) -> Self {
        let mut batch = Batch::default();
        batch.push(item);
        batch.take()
    }

    /// Ends after the first error.
    pub fn items<T: DeserializeOwned>(&self) -> impl Iterator<Item = Result<T, Garbled>> {
        let mut rest = &self.items[..];
        std::iter::from_fn(move || {
            let bytes = Some(std::mem::take(&mut rest)).filter(|bytes| !bytes.is_empty())?;
            Some(postcard::take_from_bytes(bytes).map_err(Garbled).map(|(item, after)| {
                rest = after;
                item
            }))
        })
    }

    pub fn first<T: DeserializeOwned>(&self) -> Result<T, Garbled> {
        Ok(postcard::from_bytes(&self.items)?)
    }
}

#[cfg(test)]
mod tests {
    use cachetree_core::Envelope;
    use proptest::prelude::*;

    use super::*;
    use crate::{Notice, Order};

    #[test]
    fn items_come_out_as_they_went_in() {
        let mut batch = Batch::default();
        ["a", "", "é"].iter().for_each(|item| batch.push(item));
        assert_eq!(batch.take().items::<String>().collect::<Result<Vec<_>, _>>().unwrap(), ["a", "", "é"]);
        assert!(batch.is_empty());
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(4000))]

        /// Small bytes are valid tags and lengths, so they reach deep into the types.
        #[test]
        fn any_bytes_give_items_or_one_error(bytes in prop::collection::vec(prop_oneof![4 => 0..4u8, 2 => 0..14u8, 1 => any::<u8>()], 0..200)) {
            let frame = Frame::from_bytes(bytes);
            prop_assert!(frame.items::<Envelope>().filter(Result::is_err).count() <= 1);
            prop_assert!(frame.items::<Order>().filter(Result::is_err).count() <= 1);
            prop_assert!(frame.items::<Notice>().filter(Result::is_err).count() <= 1);
        }
    }
}
