//! What a sample of the documents can tell, in words.

use crate::results::SampleResult;
use crate::study::metric::{ORIGIN_BYTES, ORIGIN_REQUESTS};
use crate::words::{count_text, counted, share_text};

/// `of_several` if the sample is that of the run with the widest intervals.
pub(super) fn estimated(requests: u64, sample: &SampleResult, of_several: bool) -> String {
    let worst = if of_several { ", in the least certain run" } else { "" };
    let [of_requests, of_bytes] =
        [ORIGIN_REQUESTS, ORIGIN_BYTES].map(|metric| share_text(sample.relative_margin(metric.path).unwrap_or(0.0)));
    format!(
        "The figures are estimates from a sample of the documents, with {} of {}. With 95% confidence, the origin's \
         requests are within {of_requests} and its bytes within {of_bytes}{worst}.",
        count_text(sample.requests),
        counted(requests as usize, "request")
    )
}

pub(super) fn too_small(margin: f64, documents: Option<usize>, copies: Option<u64>) -> String {
    let reason = match (documents, copies) {
        (Some(documents), _) => {
            format!("it draws only {} by chance, so even its intervals are unsure", counted(documents, "document"))
        }
        (_, Some(copies)) => {
            format!("a full cache holds only {copies} of its documents, so even its intervals are unsure")
        }
        _ => format!("the origin's load may be off by {}", share_text(margin)),
    };
    format!("the sample is too small: {reason}; raise `workload.sample`")
}
