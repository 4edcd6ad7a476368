//! `cachetree reproduce`, as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn cachetree(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachetree"));
    command.current_dir(folder).args(arguments.split(' ')).output().expect("the program starts")
}

fn succeeds(folder: &Path, arguments: &str) -> String {
    let output = cachetree(folder, arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("text")
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().expect("a list").iter()
}

/// A claim that has stopped holding is a regression, and so is one that has begun to.
fn assert_as_on_record(paper: &Value) {
    assert!(items(&paper["conclusions"]).all(|conclusion| conclusion["holds"] == true), "{}", paper["conclusions"]);
    for claim in items(&paper["claims"]) {
        assert!(items(&claim["ours"]).all(Value::is_number), "{claim}");
        assert_eq!(claim["holds"], claim["expected"], "{claim}");
    }
}

#[test]
fn a_paper_is_judged_saved_and_drawn() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("report.html"), "old").unwrap();
    let text = succeeds(folder.path(), "reproduce rodriguez --out . --force");
    assert!(text.starts_with("All 4 conclusions of Rodriguez") && text.contains(" with fitted parameters; "), "{text}");
    assert!(text.contains("DOES NOT  Table I: ") && text.contains("holds     Table I: "), "{text}");

    let json: Value = serde_json::from_slice(&fs::read(folder.path().join("claims.json")).unwrap()).unwrap();
    assert_as_on_record(&json["papers"][0]);
    let [stated, fitted] = [0, 1].map(|index| &json["papers"][0]["claims"][index]);
    assert_eq!([&stated["holds"], &fitted["holds"]], [false, true]);
    assert!(stated["reason"].is_string() && fitted["basis"].as_str().unwrap().contains("fitted"));
    assert!((fitted["ours"][0].as_f64().unwrap() - 40.50).abs() < 0.01);

    let page = fs::read_to_string(folder.path().join("report.html")).unwrap();
    let titles: Vec<_> = items(&json["papers"][0]["figures"]).map(|figure| figure["title"].as_str().unwrap()).collect();
    assert!(!titles.is_empty() && titles.iter().all(|title| page.contains(title)), "{titles:?}");
}

#[test]
fn bad_input_is_refused_and_nothing_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("report.html"), "mine").unwrap();
    for (arguments, cause) in [
        ("reproduce rodrigues", "rodriguez"),
        ("reproduce che --out .", "--force"),
        ("reproduce che --out report.html", "cannot make the folder"),
        ("reproduce che --force", "--out"),
    ] {
        let output = cachetree(folder.path(), arguments);
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{arguments}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("report.html")).unwrap(), "mine");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
#[ignore = "long: run in release mode"]
fn every_claim_has_the_verdict_that_is_on_record() {
    let json: Value = serde_json::from_str(&succeeds(Path::new("."), "reproduce --json")).unwrap();
    assert_eq!(items(&json["papers"]).count(), 5);
    for paper in items(&json["papers"]) {
        assert_as_on_record(paper);
        let mut curves = items(&paper["figures"]).flat_map(|figure| items(&figure["curves"]));
        assert!(curves.all(|curve| items(&curve["points"]).count() > 1), "{}", paper["paper"]);
    }
}

#[test]
#[ignore = "long: run in release mode"]
fn the_scenarios_run_as_they_are_and_meet_their_expectations() {
    for (names, engine) in [
        ("three-schemes congested-backbone group-size hybrid-auto papers/li papers/busari", "simulate"),
        ("papers/rodriguez-small papers/che papers/hou", "simulate,model"),
        ("papers/rodriguez-stated papers/rodriguez-fitted", "model"),
    ] {
        for name in names.split(' ') {
            succeeds(Path::new("."), &format!("run topologies/{name}.yaml --engine {engine}"));
        }
    }
}
