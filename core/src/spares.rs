//! Used boxes, kept for the next requests and readers. This changes nothing but speed.
//!
//! Each hop needs three, and they are too large for the quick lists of the system's allocator.

#![expect(clippy::vec_box, reason = "the boxes are what is kept")]

use crate::request::Request;
use crate::transfers::Reader;

/// A crowd that has ended leaves no more than these of each kind.
const MOST: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Spares {
    requests: Vec<Box<Request>>,
    readers: Vec<Box<Reader>>,
}

impl Spares {
    #[inline]
    pub(crate) fn copy_of(&mut self, request: &Request) -> Box<Request> {
        let Some(mut spare) = self.requests.pop() else { return Box::new(request.clone()) };
        *spare = request.clone();
        spare
    }

    #[inline(always)]
    pub(crate) fn boxed(&mut self, reader: Reader) -> Box<Reader> {
        let Some(mut spare) = self.readers.pop() else { return Box::new(reader) };
        self.keep_request(std::mem::replace(&mut *spare, reader).request);
        spare
    }

    /// Details may hold a body, which must not outlive its request.
    #[inline]
    pub(crate) fn keep_request(&mut self, mut request: Box<Request>) {
        if self.requests.len() < MOST {
            request.query.details = None;
            self.requests.push(request);
        }
    }

    #[inline]
    pub(crate) fn keep_reader(&mut self, mut reader: Box<Reader>) {
        if self.readers.len() < MOST {
            reader.request.query.details = None;
            self.readers.push(reader);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_kept_request_lets_go_of_its_details() {
        let (mut spares, mut request) = (Spares::default(), Request::new(1, 10, true, true));
        request.query.details_mut().name = Some("/a".to_owned());
        let copy = spares.copy_of(&request);
        spares.keep_request(copy);
        assert_eq!(request.query.details.as_ref().map(Arc::strong_count), Some(1));
    }
}
