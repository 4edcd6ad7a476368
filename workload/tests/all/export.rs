//! Our CSV and our Parquet read back as the requests that were written.

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Located, SiteId};
use cachetree_workload::{Stats, Workload, generate};
use proptest::prelude::*;

use crate::formats::{CADDY, CLOUDFRONT, COMBINED, SQUID, TWITTER};
use crate::support::{Folder, all, as_csv, as_parquet, convert, open, prepare, scenario};

fn converted(bytes: &[u8]) -> Vec<u8> {
    as_csv(&convert(&Folder::with(&[("log", bytes)]).keys("log")))
}

/// The requests, without the numbers that the reader gave the documents.
fn described(workload: &Workload) -> Vec<(Interval, SiteId, String, u64, bool)> {
    let requests = all(workload);
    requests
        .iter()
        .map(|it| (it.at - requests[0].at, it.site, workload.name(it.document), it.size, it.cacheable))
        .collect()
}

#[test]
fn a_converted_log_replays_like_the_log() {
    for (text, keys) in [(COMBINED, ""), (SQUID, ""), (CADDY, ""), (TWITTER, ""), (CLOUDFRONT, "split_by: location")] {
        let csv = converted(text.as_bytes());
        assert_eq!(described(&open(&csv, keys).unwrap()), described(&open(text, keys).unwrap()));
        assert_eq!(converted(&csv), csv);
    }
    assert!(
        converted(CADDY.as_bytes()).starts_with(b"time,id,size,client\n1775210400.25,h.test/a?x=1,100,192.0.2.1\n")
    );
}

#[test]
fn parquet_keeps_statuses_outcomes_and_doubts_whichever_way_it_is_read() {
    let log = "time,url,status,bytes,range,cache_status,location\n1775210400.5,/film,206,1000,bytes=500-1499,MISS,oslo
1775210401.25,/gone,404,20,,HIT,paris\n1775210402,/api,200,70,,BYPASS,oslo\n1775210403,/page?v=2,200,900,,REVALIDATED,oslo\n";
    let folder = Folder::with(&[("log", log.as_bytes())]);
    let mut keys = folder.keys("log");
    keys.statuses = Some(Located::nowhere(vec![200, 206, 404]));
    let parquet = as_parquet(&convert(&keys));
    for keys in [
        "split_by: location, statuses: [200, 206, 404]",
        "statuses: [200, 404]",
        "rules: [{ match: '*', ignore_query: [v] }]",
    ] {
        let logged = open(log, keys).unwrap();
        // A key about cells sends it through the reader of any Parquet file.
        for more in ["", "columns: { url: id }"] {
            let workload = open(&parquet, &format!("{keys}, {more}")).unwrap();
            assert_eq!(all(&workload), all(&logged), "{keys}, {more}");
            let [ours, theirs] = [&workload, &logged].map(|it| it.reading().unwrap().clone());
            assert_eq!(ours.outcomes, theirs.outcomes);
        }
    }
    let reading = open(&parquet, "statuses: [200, 206]").unwrap().reading().unwrap().clone();
    assert_eq!((reading.sizes_at_least, reading.requests, reading.lines), (1, 3, 4));
}

#[test]
fn a_converted_document_keeps_its_name_when_its_first_request_is_skipped() {
    let row = |n: u32| format!("{n}.5,/{},{},20\n", n % 700, if n < 1000 { 404 } else { 200 });
    let log = format!("time,url,status,bytes\n{}", (0..2000).map(row).collect::<String>());
    let folder = Folder::with(&[("log", log.as_bytes())]);
    let mut keys = folder.keys("log");
    keys.statuses = Some(Located::nowhere(vec![200, 404]));
    assert_eq!(described(&open(as_parquet(&convert(&keys)), "").unwrap()), described(&open(log, "").unwrap()));
}

#[test]
fn any_reader_of_parquet_keeps_a_long_name() {
    let log = format!("time,url,bytes\n0.5,/{},20\n1.5,/b,30\n", "a".repeat(70_000));
    let parquet = as_parquet(&convert(&Folder::with(&[("log", log.as_bytes())]).keys("log")));
    assert_eq!(described(&open(parquet, "columns: { url: id }").unwrap()), described(&open(log, "").unwrap()));
}

#[test]
fn an_error_page_is_not_the_size_of_a_converted_document() {
    let folder = Folder::with(&[("log", b"time,url,status,bytes\n0.5,/a,404,20\n1.5,/a,200,9000\n")]);
    let mut keys = folder.keys("log");
    keys.statuses = Some(Located::nowhere(vec![200, 404]));
    std::fs::write(folder.0.path().join("log"), as_parquet(&convert(&keys))).unwrap();
    assert_eq!(Stats::of(&keys).unwrap().distinct_bytes, 9000);
}

#[test]
fn names_do_not_become_formulas() {
    let csv = converted(b"time,id,size,client\n0,=1+1,1,@me\n1,\"-2,\"\"x\"\"\",1,a;=b\n2,'plain,1,\n");
    let expected = "time,id,size,client\n0,'=1+1,1,'@me\n1,\"'-2,\"\"x\"\"\",1,\"a;=b\"\n2,'plain,1,\n";
    assert_eq!(String::from_utf8_lossy(&csv), expected);
}

#[test]
fn a_generated_trace_replays_like_its_workload() {
    let yaml = "workload: { documents: 50, rate: 20/s, duration: 5s, uncacheable: 20%, size: { pareto: { min: 1kB, index: 1 } } }
events: [{ at: 1s, flash_crowd: { rate: 10/s, duration: 1s } }]";
    let mut csv = Vec::new();
    generate(&scenario(yaml), &mut csv).unwrap();
    assert_eq!(described(&open(csv, "").unwrap()), described(&prepare(yaml).unwrap()));
}

proptest! {
    #[test]
    fn any_name_survives_conversion(names in prop::collection::vec("[a0=+@'\",;\\\\#é-][a0=+@'\",; \t\r\n\\\\#é-]{0,6}[a0'\",\\\\]", 1..6)) {
        let escape = |name: &String| name.chars().map(|c| format!("\\u{:04x}", u32::from(c))).collect::<String>();
        let json: String = names.iter().map(|name| format!("{{\"time\":1,\"id\":\"{}\",\"size\":1}}\n", escape(name))).collect();
        let workload = open(converted(json.as_bytes()), "").unwrap();
        prop_assert_eq!(described(&workload).into_iter().map(|it| it.2).collect::<Vec<_>>(), names);
    }
}

#[test]
fn a_converted_document_has_its_own_size_though_an_error_came_first() {
    let folder = Folder::with(&[("log", b"time,url,status,bytes\n1.5,/a,503,20\n2.5,/a,200,900\n3.5,/b,200,50\n")]);
    let mut keys = folder.keys("log");
    keys.statuses = Some(Located::nowhere(vec![200, 503]));
    let parquet = as_parquet(&convert(&keys));
    for statuses in ["statuses: [200, 503]", "statuses: [200]"] {
        assert_eq!(open(&parquet, statuses).unwrap().outline().distinct_bytes, 950, "{statuses}");
    }
}
