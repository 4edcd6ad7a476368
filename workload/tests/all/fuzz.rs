//! No file may panic or hang the reader, and whatever it accepts must add up.
//!
//! `CACHETREE_FUZZ` confines the damage to some kinds of file, such as `csv,w3c`, `wrapped` or `zip`.

use cachetree_workload::{Error, Wanted};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::formats::{CADDY, CLOUDFRONT, COMBINED, CSV, SQUID, TWITTER};
use crate::support::{all, gzip, open, oracle_general, zstd};
use crate::{files, meaning, statuses, stock, wrapped};

const SPLINTERS: &[&[u8]] = &[
    b"\"",
    b"\"\"",
    b"\\",
    b"\\u",
    b"\\ud83d",
    b"[",
    b"]",
    b"{",
    b"}",
    b",",
    b";",
    b":",
    b".",
    b"-",
    b"+",
    b"/",
    b" ",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"#",
    b"'",
    b"e99",
    b"e-128",
    b"99999999999999999999",
    b"9223372036854775807",
    b"#Fields: ",
    b"\ntime,id,size\n",
    b" PM",
    b"31/12/9999",
    b"\xef\xbb\xbf",
    b"",
];

const KEYS: &[&str] = &[
    "",
    "",
    "",
    "",
    "format: w3c",
    "format: json",
    "format: common",
    "format: squid",
    "format: csv",
    "format: twitter",
    "format: plain",
    "format: oracle-general",
    "columns: { time: 1, url: 2, size: 3 }",
    "time_unit: ns, max_gap: 1s",
    "columns: { time: none, size: none }",
    "date_order: mdy, decimal_mark: comma",
    "split_by: location",
    "statuses: [200, 206, 304], rules: [{ match: '*a*', ignore_query: [x], cacheable: false }]",
    "statuses: [200, 206, 304]",
    "statuses: [200, 206, 302, 404], columns: { duration: 1 }",
    "format: logfmt",
    "format: haproxy",
    "format: ibm",
    "format: arc",
    "log_format: '%h %l %u %t \"%r\" %>s %b'",
];

/// The files of the kinds that are asked for.
fn chosen(files: impl Iterator<Item = (String, Vec<u8>)>) -> Vec<Vec<u8>> {
    let kinds = std::env::var("CACHETREE_FUZZ").ok();
    let is_chosen = |kind: &str| kinds.as_ref().is_none_or(|kinds| kinds.split(',').any(|it| it == kind));
    files.filter(|(kind, _)| is_chosen(kind)).map(|(_, bytes)| bytes).collect()
}

fn archives() -> impl Iterator<Item = (String, Vec<u8>)> {
    files::packed().into_iter().map(|(kind, bytes)| (kind.to_owned(), bytes))
}

/// Each with its kind, which for a plain log is its format.
fn seeds() -> impl Iterator<Item = (String, Vec<u8>)> {
    let dated = "date;time;request;bytes\n13/04/2026;9:00:01,5 PM;\"GET /a HTTP/1.1\";1.234\n";
    let texts = [COMBINED, SQUID, CLOUDFRONT, CADDY, CSV, TWITTER, dated, "1.5 a 1\n2e3 007 20\n"];
    let binaries = [gzip(CSV.as_bytes()), zstd(CSV.as_bytes()), oracle_general(&[(1, 2, 3), (4, 5, 6)])];
    let others = stock::logs().into_iter().map(|(_, log)| log).chain([statuses::VIDEO.to_owned()]);
    let logs = texts.map(Vec::from).into_iter().chain(binaries).chain(others.chain(meaning::logs()).map(Vec::from));
    let format = |log: &[u8]| Some(open(log, "statuses: [200, 206]").ok()?.reading()?.format.clone());
    let wrapped = wrapped::logs().into_iter().map(|log| ("wrapped".to_owned(), log.into()));
    logs.map(move |log| (format(&log).unwrap_or_default(), log)).chain(wrapped).chain(archives())
}

fn check(bytes: &[u8], keys: &str) -> Result<(), TestCaseError> {
    let workload = match open(bytes, keys) {
        Ok(workload) => workload,
        Err(error) => return if matches!(error, Error::Invalid(_)) { Ok(()) } else { Err(error.into()) },
    };
    let (requests, reading) = (all(&workload), workload.reading().expect("a reading"));
    let accounted = reading.requests + reading.skipped.values().sum::<u64>();
    let has_counts = reading.format == "arc" || bytes.windows(3).any(|it| it == b"op_");
    prop_assert!(reading.lines == accounted || has_counts);
    for request in &requests {
        if let Wanted::Range { start, length } = request.wanted {
            prop_assert!(start + length <= request.size);
        }
    }
    prop_assert_eq!((reading.requests, workload.outline().requests), (requests.len() as u64, requests.len() as u64));
    prop_assert!(requests.is_sorted_by_key(|request| request.at));
    prop_assert_eq!(requests.last().map(|last| last.at), Some(workload.outline().end));
    prop_assert!(requests.iter().all(|request| workload.outline().sites.contains(&request.site)));
    prop_assert!(!reading.to_string().contains(|c: char| c.is_control() && c != '\n'));
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases * 6, ..ProptestConfig::default() })]

    #[test]
    fn damaged_logs(
        mut bytes in select(chosen(seeds())),
        edits in prop::collection::vec((any::<Index>(), 0usize..6, select(SPLINTERS)), 1..8),
        keys in select(KEYS),
    ) {
        for (at, removed, splinter) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + removed).min(bytes.len()), splinter.iter().copied());
        }
        check(&bytes, keys)?;
    }

    /// Most of a packed file is offsets and lengths, which only a change in place leaves in force.
    #[test]
    fn damaged_archives(mut bytes in select(chosen(archives())), edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        check(&bytes, "")?;
    }

    /// The lines contradict each other in every way on a document's size.
    #[test]
    fn any_answers(
        size in select(&["bytes", "sc-bytes"][..]),
        rows in prop::collection::vec(
            "177521040[0-2],/[ab],(200|200|204|206|304|404)(,(-|0|[1-9]00|[1-3]000[05]00|1000000000000)){4},(-|HIT|X_ABORTED),[0-2]\\.5\n",
            1..12,
        ),
    ) {
        let header = format!("time,url,status,{size},range,sc-content-len,object_size,x-edge-result-type,time-taken\n");
        check((header + &rows.concat()).as_bytes(), "statuses: [200, 204, 206, 304, 404]")?;
    }

    #[test]
    fn any_log_format(format in r#"([$%]?(h|t|r|>s|b|\{[a-z%]{0,3}\}?[it]?|request|status|msec|uri|host|bytes_sent|é)?[ "\[\]:\\]{0,2}){1,9}"#) {
        check(COMBINED.as_bytes(), &format!("log_format: '{format} '"))?;
    }

    #[test]
    fn heaps_of_splinters(
        header in select(&["", "time,id,size\n", "#Fields: date time cs-uri sc-bytes\n", "{\"time\":1,\"id\":2,\"size\":3}\n"][..]),
        splinters in prop::collection::vec(prop_oneof![select(SPLINTERS).prop_map(Vec::from), any::<[u8; 1]>().prop_map(Vec::from), Just(b"12".to_vec())], 0..60),
        keys in select(KEYS),
    ) {
        check(&[header.as_bytes(), &splinters.concat()].concat(), keys)?;
    }
}
