//! Warnings of what a whole trace leaves out or leaves open.

use cachetree_scenario::Invalid;
use hashbrown::HashMap;

use super::contents::Trace;
use super::entry::Findings;
use super::reading::{Reading, Skip, excerpt};
use super::sizes::Sizes;
use super::text::http::{is_among, is_operation};
use super::text::split_once;
use crate::Error;

/// Query parameters that sign a URL, and that a cache leaves out of its key.
const SIGNATURES: &str = "signature sig token x-amz-signature x-goog-signature hdnts hdnea auth_key";

pub(super) fn add(trace: &mut Trace, findings: &Findings, sizes: Option<&Sizes>) -> Result<(), Error> {
    if trace.totals.bytes == 0 && findings.early_lines == 0 {
        trace.reading.warn("every size in the trace is zero or missing".to_owned());
    }
    of_lines(&mut trace.reading, findings, trace.totals.bytes);
    if let Some(sizes) = sizes {
        of_sizes(trace, sizes);
    }
    if let Some(settled) = findings.settled {
        trace.reading.broken_off = trace.reading.broken_off.max(settled.broken_off);
        trace.reading.sizes_at_least = trace.reading.sizes_at_least.max(settled.sizes_at_least);
        if settled.sizes_at_least > 0 {
            trace.reading.warn(lower_bounds(settled.sizes_at_least));
        }
    }
    for warning in [stripped_queries(trace), signed_queries(trace)?].into_iter().flatten() {
        trace.reading.warn(warning);
    }
    Ok(())
}

fn of_sizes(trace: &mut Trace, sizes: &Sizes) {
    trace.reading.broken_off = sizes.broken_off;
    if sizes.seems_to_count_headers {
        let warning = "most documents' sizes differ a little between answers, so they are taken to count headers, as \
                       Apache's `%O` does, and such a difference for no change of the document";
        trace.reading.warn(warning.to_owned());
    }
    let partial: Vec<u64> = sizes.seen_in_part().map(|document| trace.sizes[document as usize]).collect();
    let empty = partial.iter().filter(|&&size| size == 0).count();
    let sum = |sizes: &[u64]| sizes.iter().map(|&size| u128::from(size)).sum::<u128>();
    if empty > 0 {
        let warning =
            format!("the log shows no size for {empty} documents, as with status 304 alone; they count as empty");
        trace.reading.warn(warning);
    }
    trace.reading.sizes_at_least = (partial.len() - empty) as u64;
    if sum(&partial) * 100 > sum(&trace.sizes) {
        trace.reading.warn(lower_bounds(trace.reading.sizes_at_least));
    }
}

fn lower_bounds(documents: u64) -> String {
    format!(
        "{documents} documents are seen only in parts, so their sizes are lower bounds: more of them fit into a cache, and \
         the origin's load and costs are at least those shown; log the response's `Content-Range` header, and name it with \
         `columns: {{ range: COLUMN }}`, or a column of whole sizes as `object_size`"
    )
}

/// Squid logs URLs only up to the `?`, unless it is told otherwise.
fn stripped_queries(trace: &Trace) -> Option<String> {
    let mut requests = 0;
    for (number, name) in trace.names.texts() {
        match split_once(name, b'?') {
            Some((_, [])) => requests += trace.names.count(number),
            Some(_) => return None,
            None => {}
        }
    }
    (requests > 0).then(|| {
        format!(
            "{requests} requests have a URL that ends at its `?`: their queries are missing, so different documents \
             count as one and hits are overstated; in Squid, set `strip_query_terms off`"
        )
    })
}

/// URLs that are requested once, and differ from others only in their query, are one document if the log's cache had
/// hits for them. Where the log does not say, a signature suggests it.
fn signed_queries(trace: &Trace) -> Result<Option<String>, Error> {
    const FEWEST: u64 = 3;
    let once = || trace.names.texts().filter(|&(number, _)| trace.names.count(number) == 1);
    let with_queries = || once().filter_map(|(number, name)| Some((number, split_once(name, b'?')?)));
    let mut by_path = HashMap::<&[u8], u32>::new();
    with_queries().for_each(|(_, (path, _))| *by_path.entry(path).or_default() += 1);
    let mut differs_by_query = vec![false; trace.names.len()];
    with_queries().for_each(|(number, (path, _))| differs_by_query[number as usize] = by_path[path] > 1);
    let suspects = differs_by_query.iter().filter(|&&differs| differs).count() as u64;
    let least = FEWEST.max(suspects / 5).max(trace.reading.requests / 100);
    if suspects < least {
        return Ok(None);
    }
    let query_of = |document| trace.names.text(document).and_then(|name| split_once(name, b'?')).unwrap_or_default().1;
    let keys = |query| <[u8]>::split(query, |&byte| byte == b'&').map(|it| split_once(it, b'=').map_or(it, |it| it.0));
    let (mut requests, mut example) = (0, None);
    trace.spool.for_each(|record| {
        let is_signed = || keys(query_of(record.document)).any(|key| is_among(SIGNATURES, key));
        if differs_by_query[record.document as usize]
            && record.marks.outcome().map_or_else(is_signed, |outcome| outcome.had_copy())
        {
            requests += 1;
            example.get_or_insert(record.document);
        }
    })?;
    Ok(example.filter(|_| requests >= least).map(query_of).map(|query| {
        let sign = if trace.reading.hit_ratio.is_some() { "hits in the log" } else { "signed" };
        format!(
            "{requests} requests are {sign}, but their queries make each a new document, as with {}; name the \
             parameters that your cache ignores, as in `rules: [{{ match: \"*\", ignore_query: all }}]`",
            excerpt(&keys(query).collect::<Vec<_>>().join(&b", "[..]))
        )
    }))
}

/// `bytes` are those replayed.
fn of_lines(reading: &mut Reading, findings: &Findings, bytes: u128) {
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
             overstated; log the response's `Content-Range` header, and name it with `columns: {{ range: COLUMN }}`",
            findings.unplaced_ranges
        ));
    }
    if findings.early_lines > 0 {
        reading.warn(format!(
            "the size of {} requests is unknown, since they were logged before their end, so they count as empty; in \
             HAProxy, remove `option logasap`",
            findings.early_lines
        ));
    }
    if findings.rounded_sizes > 0 {
        reading.warn(format!("{} sizes have fractions, and are rounded to whole bytes", findings.rounded_sizes));
    }
    let unknown: Vec<_> =
        findings.operations.iter().filter(|it| !is_operation(it) && !it.is_empty()).map(|it| excerpt(it)).collect();
    let not_read = reading.skipped.get("not_get").copied().unwrap_or(0);
    if findings.may_have_other_reads && !unknown.is_empty() && not_read * 9 >= requests {
        reading
            .warn(format!("{} did not count as reads; `reads` or `--reads` names those that do", unknown.join(", ")));
    }
}

pub(super) fn nothing_to_replay(reading: &Reading, findings: &Findings) -> Invalid {
    let (lines, skips) = (reading.lines, reading.skips());
    let empty = Invalid::new(format!("the trace has nothing to replay: {lines} lines read, skipped {skips}"));
    let hint = "only GET requests with status 200 are replayed, unless `statuses` or `--statuses` names others";
    let seen: Vec<_> = findings.operations.iter().map(|operation| excerpt(operation)).collect();
    if reading.format.is_empty() {
        empty
    } else if reading.skipped.contains_key(Skip::NotFromClient.key()) {
        empty.hint("`columns: { from_client: none, internal: none }` replays the lines that no client caused too")
    } else if seen.is_empty() {
        empty.hint(hint)
    } else {
        let seen = seen.join(", ");
        empty.hint(format!(
            "{hint}; the trace has {seen}, and `reads` or `--reads` names the operations that count as GET"
        ))
    }
}
