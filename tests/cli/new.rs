//! `cachetree new --from`.

use serde_json::json;

use crate::support::{Sandbox, each};

/// Ten hours of a request a minute, from 7 clients for 20 documents of 5 kB.
fn with_log(name: &str, headings: &str) -> Sandbox {
    let sandbox = Sandbox::with("");
    let row = |n: u32| format!("{},10.0.0.{},/{},5000\n", 60 * n, n % 7, n % 20);
    sandbox.write(name, &(format!("{headings}\n") + &(0..=600).map(row).collect::<String>()));
    sandbox
}

#[test]
fn two_commands_lead_from_a_log_to_a_report() {
    let sandbox = with_log("a#b:[1].csv", "time,client,url,size");
    let ended = sandbox.cachetree("new --from a#b:[1].csv").exits(0).says("601 replayed");
    assert!(!(ended.stdout.contains("statuses") || ended.stderr.contains("statuses")), "the log has none");
    let ended =
        ended.prints("capacity: 100kB } # guess").prints("ttl: 1h # guess").prints("emulation: { window: 25s }");
    sandbox.write("elsewhere/mine.yaml", &ended.stdout);
    let results = sandbox.cachetree("run elsewhere/mine.yaml --engine simulate --out o --json").json();
    assert_eq!(each(&results["runs"], "/requests"), json!([451, 451]));
    assert_eq!(each(&results["runs"], "/duration_s"), json!([27_000.0, 27_000.0]));
    assert!(sandbox.read("o/report.html").contains("With the shield, the origin gets"));
}

#[test]
#[ignore = "reads over a million lines"]
fn the_window_of_a_long_log_opens_early() {
    let sandbox = Sandbox::with("");
    let rows: String = (0..1_200_000).map(|n| format!("{},{},5000\n", n / 100, n % 20)).collect();
    sandbox.write("t.csv", &format!("time,id,size\n{rows}"));
    sandbox.cachetree("new --from t.csv").exits(0).prints("warmup: 50min").prints("window_from: 2500s");
}

#[test]
fn it_keeps_the_keys_that_say_how_to_read_the_log() {
    let sandbox = with_log("t.csv", "time,client,Seite,size");
    let ended = sandbox.cachetree("new --from t.csv --set workload.columns.url=Seite").exits(0);
    sandbox.write("mine.yaml", &ended.prints("columns: { url: Seite }").stdout);
    sandbox.cachetree("check mine.yaml").exits(0);
}

#[test]
fn ranges_of_large_documents_get_slices_and_a_run_without_them_is_warned() {
    let sandbox = Sandbox::with("");
    let row = |n: u64| format!("{n},/v,206,1000000,bytes {0}000000-{0}999999/2000000000\n", 1 + n % 20);
    sandbox
        .write("t.csv", &("time,url,status,size,content_range\n".to_owned() + &(0..100).map(row).collect::<String>()));
    sandbox.write(
        "s.yaml",
        &sandbox.cachetree("new --from t.csv").exits(0).prints("slice: 1MB").prints("is 20 MB").stdout,
    );
    assert!(!sandbox.simulate("").exits(0).stderr.contains("cache.slice"));
    sandbox.simulate("--set cache.slice=null --set transport=null").exits(0).says("`cache.slice`");
}

#[test]
fn what_cannot_become_a_scenario_is_refused() {
    let sandbox = with_log("t.csv", "time,client,url,size");
    for (arguments, words) in [
        ("--from missing.log", "missing.log"),
        ("--from -", "cannot come from a pipe"),
        ("--from t.csv --set cache.capacity=1GB", "only says how to read"),
        ("three-schemes --from t.csv", "cannot be used with"),
    ] {
        assert_eq!(sandbox.cachetree(&format!("new {arguments}")).exits(2).says(words).stdout, "");
    }
}

#[test]
fn the_logs_locations_become_edges_and_its_statuses_are_replayed() {
    let sandbox = Sandbox::with("");
    for (names, edges) in [
        (["FRA", "a: #b"], ["FRA", "a: #b"]),
        (["AMS1-C1", "FRA2-P3"], ["AMS1", "FRA2"]),
        (["FRA", "origin"], ["edge-0", "edge-1"]),
        (["FRA", "shield"], ["FRA", "shield"]),
        (["FRA", "a\u{1b}[2J\u{9b}b"], ["edge-0", "edge-1"]),
    ] {
        let row =
            |n: usize| format!("{n},{},/{},{},900\n", names[n % 2], n % 5, [200, 200, 304, 404, 200, 302, 200][n % 7]);
        sandbox
            .write("t.csv", &("time,location,url,status,size\n".to_owned() + &(0..200).map(row).collect::<String>()));
        let ended = sandbox
            .cachetree("new --from t.csv")
            .exits(0)
            .says("200 replayed")
            .prints("statuses: [200, 302, 304, 404]");
        sandbox.write("s.yaml", &ended.stdout);
        let nodes = sandbox.simulate("--json").json()["runs"][0]["nodes"].take();
        let shield = if edges.contains(&"shield") { "new-shield" } else { "shield" };
        assert_eq!(each(&nodes, "/name"), json!([shield, edges[0], edges[1]]));
        assert_eq!(each(&nodes, "/client_requests"), json!([null, 75, 75]));
    }
}

#[test]
fn a_change_that_fitted_values_outrank_gets_a_warning() {
    let sandbox = with_log("t.csv", "time,client,url,size");
    let scenario = "topology: { nodes: [{ name: a, cache: { capacity: 1MB } }, { name: b }] }
cache: { capacity: 2MB }\nfreshness: { ttl: 1h }\nfit: { verdict: good, agreement: 99% }
workload: { trace: t.csv, rules: [{ match: '/1*', ttl: 5min }] }";
    sandbox.write("s.yaml", scenario);
    assert!(!sandbox.simulate("").exits(0).stderr.contains("does not reach"));
    sandbox.simulate("--set cache.capacity=3MB").says("set `topology.nodes.a.cache.capacity`");
    sandbox.simulate("--set freshness.ttl=2h").says("such as that for `/1*`");
}

#[test]
fn escape_codes_in_a_log_or_its_name_reach_no_terminal() {
    let (sandbox, codes) = (Sandbox::with(""), ['\u{1b}', '\u{7f}', '\u{9b}', '\u{202e}']);
    let odd = String::from_iter(codes);
    let rows: String = (0..50).map(|n| format!("{n},x{odd}y,/{odd}{},900\n", n % 5)).collect();
    sandbox.write(&format!("t{odd}.csv"), &format!("time,location,url,size\n{rows}"));
    let [draft, converted] = ["new --from", "trace convert"].map(|command| {
        let ended = sandbox.cachetree(&format!("{command} t{odd}.csv")).exits(0);
        assert!(!ended.stdout.contains(codes) && !ended.stderr.contains(codes), "{command}");
        ended.stdout
    });
    assert!(converted.contains(",/%1B%7F%C2%9B%E2%80%AE4,"), "{converted}");
    sandbox.write("s.yaml", &draft);
    sandbox.cachetree("check s.yaml").exits(0);
}

#[test]
fn files_of_the_same_time_become_edges_and_rotated_ones_do_not() {
    let edges = |files: &[(&str, u32)]| {
        let sandbox = Sandbox::with("");
        for (name, start) in files {
            let rows: String = (*start..start + 40).map(|n| format!("{n} {name}/{} 900\n", n % 5)).collect();
            sandbox.write(&format!("logs/{name}"), &rows);
        }
        sandbox.write("s.yaml", &sandbox.cachetree("new --from logs").exits(0).stdout);
        let nodes = sandbox.simulate("--json --set workload.warmup=0s").json()["runs"][0]["nodes"].take();
        (each(&nodes, "/name"), each(&nodes, "/client_requests"))
    };
    let by_name = (json!(["shield", "oslo", "paris"]), json!([null, 40, 80]));
    assert_eq!(edges(&[("paris.log.1", 0), ("paris.log", 40), ("oslo.log", 0)]), by_name);
    assert_eq!(
        edges(&[("paris-2026-04-02.log", 0), ("paris-2026-04-03.log", 40), ("oslo-2026-04-02.log", 0)]),
        by_name
    );
    assert_eq!(edges(&[("paris/access.log.1", 0), ("paris/access.log", 40), ("oslo/access.log", 0)]), by_name);
    assert_eq!(edges(&[("access.log.1", 0), ("access.log", 40)]).1, json!([null, 20, 20, 20, 20]));
}

#[test]
fn it_writes_down_a_date_order_that_other_files_may_not_show() {
    let sandbox = Sandbox::with("");
    sandbox.write("t.csv", "time,url,size\n13/04/2026 10:00:00,/a,5\n13/04/2026 10:00:09,/a,5\n");
    sandbox.cachetree("new --from t.csv").exits(0).prints("date_order: dmy");
}

#[test]
fn a_run_is_compared_with_its_log_request_by_request() {
    // By slices the hit ratio is 23%, and by requests it is the log's 89%.
    let sandbox = Sandbox::with("");
    let yaml =
        "topology: { tiers: [{ name: edge }] }\ncache: { slice: 1MB }\ntiming: instant\nworkload: { trace: t.csv }";
    sandbox.write("s.yaml", yaml);
    let miss = |n: u32| format!("{n},/big{n},30000000,MISS\n");
    let hit = |n: u32| format!("{n},/small,10,{}\n", if n == 10 { "MISS" } else { "HIT" });
    let rows: String = (0..10).map(miss).chain((10..100).map(hit)).collect();
    sandbox.write("t.csv", &format!("time,url,size,cache_status\n{rows}"));
    assert!(!sandbox.simulate("").exits(0).stdout.contains("check the capacities"));
    sandbox.simulate("--set freshness.ttl=100ms").exits(0).prints("check the capacities");
    let without_status: String = (100..200).map(|n| format!("{n},/page{n},10,-\n")).collect();
    sandbox.write("t.csv", &format!("time,url,size,cache_status\n{rows}{without_status}"));
    assert!(!sandbox.simulate("").exits(0).stdout.contains("check the capacities"));
}
