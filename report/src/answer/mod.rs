//! The answer in plain words, with which the terminal and the page both open.

pub(crate) mod advice;
mod caveats;
mod contrast;
mod events;
pub(crate) mod leads;
pub(crate) mod papers;
mod schemes;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use self::contrast::Contrast;
use crate::study::{Entry, Study};

const NOTHING: &str = "No request was measured.";

pub(crate) struct Answer<'a> {
    /// Never empty. The first matters most.
    pub(crate) sentences: Vec<String>,
    /// The two that the sentences are mainly about.
    pub(crate) contrast: Option<Contrast<'a>>,
    /// What casts doubt on it.
    pub(crate) caveats: Vec<String>,
}

impl<'a> Answer<'a> {
    pub(crate) fn of(study: &'a Study<'a>) -> Self {
        let contenders: Vec<&Entry> = study.points.iter().flat_map(|point| point.contenders()).collect();
        if contenders.iter().all(|entry| entry.first.requests == Some(0)) {
            return Self { sentences: vec![NOTHING.to_owned()], contrast: None, caveats: Vec::new() };
        }
        let mut sentences = Vec::from_iter(events::failures(&contenders));
        let events = events::sentences(&contenders);
        let (compared, contrast) = match sweep::sentences(study) {
            Some((along_keys, contrast)) => ([along_keys, events].concat(), contrast),
            None => {
                let (of_schemes, contrast) = study.points.first().map(schemes::sentences).unwrap_or_default();
                ([events, of_schemes].concat(), contrast)
            }
        };
        sentences.extend(compared);
        if sentences.is_empty() {
            sentences.push(NOTHING.to_owned());
        }
        Self { sentences, contrast, caveats: caveats::all(study, &contenders) }
    }
}
