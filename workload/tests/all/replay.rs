//! A trace is fitted to the scenario's tree and pace.

use std::collections::{HashMap, HashSet};

use cachetree_scenario::SiteId;
use cachetree_scenario::units::Interval;
use cachetree_workload::{Traces, Workload};

use crate::formats::{CLOUDFRONT, CSV};
use crate::support::{Folder, all, assert_has, assert_near, gzip, open, prepare, read};

fn sites(workload: &Workload) -> Vec<u32> {
    all(workload).iter().map(|request| request.site.0).collect()
}

#[test]
fn gaps_are_squeezed_before_speed_applies() {
    let trace = "100 a 1\n102 b 1\n5000 a 1\n5001 c 1\n";
    assert_eq!(read(trace, "speed: 2x").0, ["0 a 1", "1 b 1", "2450 a 1", "2450.5 c 1"]);
    assert_eq!(read(trace, "speed: 2x, max_gap: 4s").0, ["0 a 1", "1 b 1", "3 a 1", "3.5 c 1"]);
    assert_eq!(open(trace, "speed: 2x").unwrap().outline().end, Interval::from_millis(2_450_500));
    assert_eq!(open(trace, "speed: 2x, max_gap: 4s").unwrap().outline().end, Interval::from_millis(3500));
    for (keys, seconds) in [("", 4901), ("max_gap: 4s", 4901), ("max_gap: 4s, warmup: 1s", 4899), ("duration: 2s", 2)] {
        assert_eq!(open(trace, &format!("speed: 2x, {keys}")).unwrap().outline().logged, Interval::from_secs(seconds));
    }
}

#[test]
fn warm_up_duration_and_uncacheable_apply_to_the_replay() {
    let trace: String = (0..4000).map(|n| format!("{n} {n} 10\n")).collect();
    let workload = open(&trace, "speed: 10x, warmup: 100s, duration: 200s, uncacheable: 25%").unwrap();
    let (requests, outline) = (all(&workload), workload.outline());
    assert_eq!((requests.len(), requests.iter().filter(|it| it.counted).count()), (3000, 2000));
    assert_eq!((outline.requests, outline.documents, outline.distinct_bytes), (3000, 3000, 30_000));
    assert_near(requests.iter().filter(|it| !it.cacheable).count() as f64, 750.0, 100.0);
    assert_eq!(workload.reading().unwrap().skipped["after_duration"], 1000);
    assert_has(&read(CSV, "duration: 1h").1.warnings[0], "the trace ends at 4 s");
}

#[test]
fn documents_are_ranked_by_their_requests() {
    let workload = open("0 a 10\n1 b 20\n2 c 90\n3 b 20\n", "").unwrap();
    assert_eq!(all(&workload).iter().map(|it| it.rank).collect::<Vec<_>>(), [2, 1, 3, 1]);
    let outline = workload.outline();
    assert_eq!(
        (outline.documents, outline.distinct_bytes, outline.mean_size, outline.largest_size),
        (3, 120, 35.0, 90)
    );
    assert_eq!(workload.distinct_among(0.5), (2, 65));
}

#[test]
fn a_request_goes_to_its_node_or_its_clients_leaf_or_the_next_leaf() {
    assert_eq!(sites(&open("0 a 1\n".repeat(6), "").unwrap()), [1, 2, 3, 4, 1, 2]);
    let named = "time,id,size,client,node\n0,a,1,ann,edge-2\n1,a,1,ann,root-0\n";
    assert_eq!(sites(&open(named, "").unwrap()), [3, 0]);
    assert_eq!(open(named, "").unwrap().outline().sites, [0, 3].map(SiteId));
    assert!(matches!(sites(&open(named, "split_by: client").unwrap())[..], [first @ 1..=4, second] if first == second));

    let rows: String = (0..4000).map(|n| format!("{n},a,1,10.0.{}\n", n % 2000)).collect();
    let sites = sites(&open(format!("time,id,size,client\n{rows}"), "").unwrap());
    assert_eq!(sites[..2000], sites[2000..]);
    for leaf in 1..=4 {
        assert_near(sites[..2000].iter().filter(|&&site| site == leaf).count() as f64, 500.0, 80.0);
    }
}

#[test]
fn files_merge_by_time_and_may_each_have_a_leaf() {
    let named = gzip(b"time,id,size\n1,b,1\n3,b,1\n");
    let folder = Folder::with(&[("a.log", b"0 a 1\n3 a 1\n"), ("edge-0.log.gz", &named), ("z.log", b"2 z 1\n")]);
    let workload = folder.prepare("workload: { trace: ['*.log*', z.log], split_by: file }").unwrap();
    assert_eq!(all(&workload).iter().map(|it| workload.name(it.document)).collect::<String>(), "abzab");
    assert_eq!(sites(&workload), [2, 1, 3, 2, 1]);
    let reading = workload.reading().unwrap();
    assert_eq!((reading.format.as_str(), reading.lines), ("plain, csv", 6));
    assert_has(&reading.warnings[0], "3 files for 4 leaves");
}

#[test]
fn locations_take_leaves_in_order_of_name() {
    assert_eq!(sites(&open(CLOUDFRONT, "split_by: location").unwrap()), [2, 1, 2]);
}

#[test]
fn the_locations_of_one_site_share_a_leaf_unless_each_has_a_node() {
    let log = "time,url,size,location\n0,/a,1,IAD89-C1\n1,/a,1,FRA2-C1\n2,/a,1,IAD89-P1\n3,/a,1,cache-osl7-OSL\n";
    let with_nodes = |names: [&str; 3]| {
        let nodes = names.map(|name| format!("{{ name: {name} }}")).join(", ");
        let yaml = format!("topology: {{ nodes: [{nodes}] }}\nworkload: {{ trace: log, split_by: location }}");
        sites(&Folder::with(&[("log", log.as_bytes())]).prepare(&yaml).expect("a trace"))
    };
    assert_eq!(with_nodes(["a", "b", "c"]), [1, 0, 1, 2]);
    assert_eq!(with_nodes(["OSL", "IAD89", "FRA2"]), [1, 2, 1, 0]);
    assert_eq!(with_nodes(["IAD89-P1", "IAD89-C1", "c"]), [1, 2, 0, 2]);
}

#[test]
fn a_document_is_the_same_wherever_it_first_appears() {
    let identity = |log: &str| open(log, "").unwrap().find("/b");
    assert_eq!(identity("0 /b 1\n"), identity("0 /new 1\n1 /b 1\n"));
    assert_ne!(identity("0 /b 1\n"), open("0 /new 1\n", "").unwrap().find("/new"));
}

#[test]
fn a_sweep_reads_each_file_once() {
    let (folder, traces) = (Folder::with(&[("log", CSV.as_bytes())]), Traces::default());
    let prepare =
        |speed| Workload::prepare(&folder.scenario(&format!("workload: {{ trace: log, speed: {speed} }}")), &traces);
    assert_eq!(prepare("1x").unwrap().outline().end, Interval::from_secs(4));
    std::fs::remove_file(folder.0.path().join("log")).unwrap();
    assert_eq!(prepare("2x").unwrap().outline().end, Interval::from_secs(2));
}

#[test]
fn a_long_unsorted_trace_replays_alike_on_several_threads() {
    const LINES: u64 = 600_000;
    let trace: String = (0..LINES).map(|n| format!("{} d{} {n}\n", n * 7919 % 1000, n % 5000)).collect();
    let workload = open(trace, "").unwrap();
    let [first, second] =
        std::thread::scope(|scope| [(); 2].map(|()| scope.spawn(|| all(&workload))).map(|it| it.join().unwrap()));
    assert!(first == second && first.is_sorted_by_key(|it| (it.at, it.size)));
    assert_eq!(first.iter().map(|it| it.size).collect::<HashSet<_>>().len() as u64, LINES);
    let names: HashMap<u64, String> = first.iter().map(|it| (it.document, workload.name(it.document))).collect();
    assert!(first.iter().step_by(97).all(|it| names[&it.document] == format!("d{}", it.size % 5000)));
}

#[test]
fn sizes_are_fixed_only_if_no_request_names_another() {
    let are_fixed = |log: &str| open(log, "").unwrap().has_fixed_sizes();
    let long = "1 a 10\n2 b 20\n".repeat(500);
    assert!(are_fixed(&long) && !are_fixed(&format!("{long}3 a 11\n")));
}

#[test]
fn a_workload_is_bare_only_if_nothing_sets_a_request_apart() {
    let log = "time,url,status,bytes,cache_status\n1,/a/1,200,10,MISS\n2,/b/2,200,20,HIT\n";
    let is_bare = |more: &str, keys: &str| open(format!("{log}{more}"), keys).unwrap().is_bare();
    assert!(is_bare("", "") && is_bare("", "groups: ['/a/*'], warmup: 1s"));
    for more in ["3,/a/1,206,5,HIT\n", "3,/a/1,304,0,HIT\n", "3,/api,200,5,BYPASS\n"] {
        assert!(!is_bare(more, "statuses: [200, 206, 304]"), "{more}");
    }
    for keys in ["rules: [{ match: '/a/*', ttl: 1s }]", "uncacheable: 10%", "preload: true, warmup: 1s"] {
        assert!(!is_bare("", keys), "{keys}");
    }
    let sample = "timing: instant\nworkload: { documents: 1000, rate: 50/s, duration: 10s, sample: 50% }";
    assert!(!prepare(sample).unwrap().is_bare());
}

#[test]
fn a_crowds_new_document_is_none_of_the_traces() {
    let folder = Folder::with(&[("log", b"0 9223372036854775808 100\n5 9223372036854775809 100\n")]);
    let crowd = "events: [{ at: 1s, flash_crowd: { rate: 5/s, duration: 1s, size: 1MB } }]";
    let workload = folder.prepare(&format!("workload: {{ trace: log }}\n{crowd}")).unwrap();
    assert_eq!(all(&workload).iter().map(|it| it.document).collect::<HashSet<_>>().len(), 3);
}

#[test]
fn the_last_rank_is_told_only_where_ranks_and_documents_match() {
    let last_rank = |yaml: &str| {
        let workload = Folder::with(&[("log", b"0 a 1\n1 b 1\n2 c 1\n3 b 1\n")]).prepare(yaml).unwrap();
        let pairs: HashSet<_> = all(&workload).iter().map(|it| (it.rank, it.document)).collect();
        let (ranks, documents): (HashSet<_>, HashSet<_>) = pairs.iter().copied().unzip();
        workload.last_rank().inspect(|&last| {
            assert!(ranks.len() == pairs.len() && documents.len() == pairs.len(), "{yaml}");
            assert!(ranks.iter().all(|&rank| rank <= last.into()), "{yaml}");
        })
    };
    let crowd = "events: [{ at: 1s, flash_crowd: { rate: 5/s, duration: 1s, size: 1MB } }]";
    assert_eq!(last_rank("workload: { trace: log }"), Some(3));
    assert_eq!(last_rank(&format!("workload: {{ trace: log }}\n{crowd}")), None);
    let synthetic = |keys| last_rank(&format!("workload: {{ documents: 50, rate: 50/s, duration: 10s, {keys} }}"));
    assert_eq!(["", "overlap: 50%", "prowgen: {}", "shift: 5"].map(synthetic), [Some(50), Some(50), Some(50), None]);
}
