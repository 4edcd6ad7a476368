//! Warnings of what a whole trace leaves out or leaves open.

use super::entry::Findings;
use super::reading::{Reading, excerpt};
use super::text::http::is_operation;

/// `bytes` are those replayed, and `sizeless` documents have only been seen with status 304.
pub(super) fn add(reading: &mut Reading, findings: &Findings, bytes: u128, sizeless: usize) {
    let Reading { ranges, revalidations, requests, .. } = *reading;
    let of_requests = (ranges + revalidations) as f64 / (ranges + revalidations + requests) as f64;
    let of_bytes = findings.skipped_bytes as f64 / (findings.skipped_bytes + bytes).max(1) as f64;
    if of_requests >= 0.1 || of_bytes >= 0.1 {
        let kinds = [(ranges, "206 (a range)"), (revalidations, "304 (not modified)")];
        let kinds =
            kinds.iter().filter(|(lines, _)| *lines > 0).map(|(lines, kind)| format!("{lines} with status {kind}"));
        reading.warn(format!(
            "{:.1}% of the requests and {:.1}% of the bytes are skipped, so hit ratios and traffic are not the log's: \
             {}; `statuses: [200, 206, 304]` or `--statuses 200,206,304` replays them",
            100.0 * of_requests,
            100.0 * of_bytes,
            kinds.collect::<Vec<_>>().join(" and ")
        ));
    }
    if findings.unplaced_ranges > 0 {
        reading.warn(format!(
            "{} requests with status 206 have no offset in the log, so their ranges start at 0 and hits are \
             overstated; log the `Range` header, and name it with `columns: {{ range: COLUMN }}`",
            findings.unplaced_ranges
        ));
    }
    if sizeless > 0 {
        reading.warn(format!(
            "the log shows no size for {sizeless} documents, as with status 304 alone; they count as empty"
        ));
    }
    let unknown: Vec<_> =
        findings.operations.iter().filter(|it| !is_operation(it) && !it.is_empty()).map(|it| excerpt(it)).collect();
    let not_read = reading.skipped.get("not_get").copied().unwrap_or(0);
    if findings.may_have_other_reads && !unknown.is_empty() && not_read * 9 >= requests {
        reading
            .warn(format!("{} did not count as reads; `reads` or `--reads` names those that do", unknown.join(", ")));
    }
}

/// The hint for a trace in which no line is replayed.
pub(super) fn why_nothing(findings: &Findings) -> String {
    let hint = "only GET requests with status 200 are replayed, unless `statuses` or `--statuses` names others";
    if findings.operations.is_empty() {
        return hint.to_owned();
    }
    let seen: Vec<_> = findings.operations.iter().map(|operation| excerpt(operation)).collect();
    format!(
        "{hint}; the trace has {}, and `reads` or `--reads` names the operations that count as GET",
        seen.join(", ")
    )
}
