//! The `trace` commands, as a user runs them.

use std::io::Write;
use std::process::{Command, Output};

use serde_json::{Value, json};

const LOG: &str = r#"192.0.2.1 - - [03/Apr/2026:10:00:04 +0000] "GET /a HTTP/1.1" 200 100
not a request
192.0.2.2 - - [03/Apr/2026:10:00:01 +0000] "POST /form HTTP/1.1" 200 5
192.0.2.2 - - [03/Apr/2026:10:00:02 +0000] "GET /b HTTP/1.1" 200 30
192.0.2.1 - - [03/Apr/2026:10:00:00 +0000] "GET /a HTTP/1.1" 200 100
"#;

const SCENARIO: &str = "topology: { tiers: [{ name: edge }, { name: shield }] }
workload: { documents: 20, size: 2kB, rate: 50/s, duration: 10s }";

/// Runs `cachetree trace` with `input` piped in.
fn trace(arguments: &str, input: &str) -> Output {
    let (reader, mut writer) = std::io::pipe().expect("a pipe");
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachetree"));
    std::thread::scope(|scope| {
        scope.spawn(move || writer.write_all(input.as_bytes()));
        command.arg("trace").args(arguments.split(' ')).stdin(reader).output().expect("cachetree runs")
    })
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).expect("UTF-8")
}

fn stats(arguments: &str, input: &str) -> Value {
    let output = trace(&format!("stats --json {arguments}"), input);
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("JSON")
}

#[test]
fn stats_count_a_piped_log_and_warn_on_stderr() {
    let stats = stats("-", LOG);
    assert_eq!(["lines", "requests", "documents", "bytes"].map(|key| &stats[key]), [5, 3, 2, 230]);
    assert_eq!((&stats["format"], &stats["skipped"]), (&json!("common"), &json!({ "malformed": 1, "not_get": 1 })));
    let output = trace("stats -", LOG);
    assert!(text(&output.stdout).contains("skipped         2 (1 malformed, 1 not GET)\nrequests        3\n"));
    assert!(text(&output.stderr).starts_with("warning: standard input: 1 of 5 lines are not understood"));
}

#[test]
fn convert_prints_the_requests_in_time_order() {
    let output = trace("convert -", LOG);
    let rows = "1775210400,/a,100,192.0.2.1\n1775210402,/b,30,192.0.2.2\n1775210404,/a,100,192.0.2.1\n";
    assert_eq!(text(&output.stdout), format!("time,id,size,client\n{rows}"));
    assert!(text(&output.stderr).starts_with("trace (common): 5 lines read, 3 replayed, skipped 2"));
}

#[test]
fn flags_settle_what_a_refusal_names() {
    let table = "when;page;size\n03/04/2026;/a;1\n04/04/2026;/a;1\n";
    for (flags, cause) in [("", "--column time=COLUMN"), (" --column time=when --column url=page", "--date-order")] {
        let output = trace(&format!("stats -{flags}"), table);
        assert_eq!((output.status.code(), text(&output.stdout)), (Some(2), ""));
        assert!(text(&output.stderr).contains(cause), "{}", text(&output.stderr));
    }
    assert_eq!(stats("- --column time=when --column url=page --date-order dmy", table)["span_s"], 86_400.0);
}

#[test]
fn a_generated_trace_reads_back() {
    let output = trace("generate - --set workload.documents=5", SCENARIO);
    let rows = text(&output.stdout).lines().count() - 1;
    assert!((850..1150).contains(&rows), "{rows}");
    let stats = stats("-", text(&output.stdout));
    assert_eq!(["requests", "documents", "bytes"].map(|key| &stats[key]), [rows, 5, rows * 2000]);
}

#[test]
fn a_bad_workload_is_shown_in_its_scenario() {
    let output = trace("generate -", &SCENARIO.replace("size: 2kB", "speed: 2x"));
    let message = text(&output.stderr);
    assert_eq!(output.status.code(), Some(2));
    assert!(message.contains("`speed` is for replaying a trace") && message.contains(":2:"), "{message}");
}
