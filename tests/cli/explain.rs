//! What a run and the advice say of a log: where the origin's load comes from, and what would lessen it.

use serde_json::{Value, json};

use crate::support::{Ended, Sandbox, each};

const ADVISE: &str = "advise s.yaml --time-limit 10min --minimize origin-bytes --allow slice";
/// Each of its characters means something in a glob, in YAML or in a page.
const ODD: &str = "/<b>[x]{y}*'&: #";

/// Parts of three films of which the cache holds one, pictures with a tracking parameter, and a page that expires.
fn site(folder: &str) -> Sandbox {
    let line = |n: u64| match (n % 16, n % 3) {
        (0, _) => format!("{n},/v/{}.mp4,206,1000,bytes 0-999/40000000\n", n / 16 % 3),
        (_, 0) => format!("{n},/i/{}.png?utm_id={n},200,100000,\n", n % 2),
        (_, 1) => format!("{n},{folder}/{}.html,200,900000,\n", n % 2),
        _ => format!("{n},/gone/{}.php,404,100,\n", n % 2),
    };
    let log: String = ["time,url,status,size,range\n".to_owned()].into_iter().chain((0..480).map(line)).collect();
    let keys = ", statuses: [200, 206, 404], rules: [{ where: { status: 404 }, cacheable: false }]";
    Sandbox::replaying(&log, keys, "timing: instant\ncache: { capacity: 70MB }\nfreshness: { ttl: 30s }")
}

fn of_kind<'a>(items: &'a Value, kind: &str) -> &'a Value {
    items.as_array().unwrap().iter().find(|it| it["kind"] == kind).unwrap_or_else(|| panic!("no {kind} in {items}"))
}

/// The first three sentences.
fn opening(sandbox: &Sandbox, arguments: &str) -> String {
    let texts = each(&sandbox.simulate(&format!("--json {arguments}")).json()["findings"], "/text");
    Vec::from_iter(texts.as_array().unwrap().iter().take(3).map(|text| text.as_str().unwrap())).join(" ")
}

#[test]
fn the_answer_names_the_largest_source_and_prices_parameters_as_a_rule_would() {
    let sandbox = site("/p");
    assert!(opening(&sandbox, "").contains("Evicted `/v/*` is 86.9%"), "{}", opening(&sandbox, ""));
    let run = |arguments: &str| sandbox.simulate(&format!("--json {arguments}")).json()["runs"][0].take();
    let (with, without) = (
        run(""),
        run(
            "--set workload.rules.0.where=null --set workload.rules.0.cacheable=null --set workload.rules.0.ignore_query=[utm_id]",
        ),
    );
    let parameters = &with["query_parameters"];
    assert_eq!(each(parameters, "/names"), json!([["utm_id"]]));
    let of_pictures = |run: &Value| {
        let group = run["groups"].as_array().unwrap().iter().find(|group| group["match"] == "/i/*").unwrap();
        group["origin"]["requests"].as_u64().unwrap()
    };
    assert_eq!(parameters[0]["saving"]["requests"], of_pictures(&with) - of_pictures(&without));
    assert!(with["costliest"][0]["url"].as_str().unwrap().ends_with(".mp4"));
    sandbox.simulate("").exits(0).fits_a_terminal();
}

#[test]
fn a_parameter_by_which_sizes_differ_must_stay_in_the_key() {
    let line = |n: u64| format!("{n},/i/{}.png?w={},{}\n", n % 5, n % 2, 1000 + n % 2 * 1000);
    let log: String = ["time,url,size\n".to_owned()].into_iter().chain((0..200).map(line)).collect();
    let sandbox = Sandbox::replaying(&log, "", "");
    assert!(opening(&sandbox, "").contains("differs by `w`, which must stay in the key"));
    assert_eq!(sandbox.cachetree(&format!("{ADVISE} --json")).json()["changes"], json!([]));
}

#[test]
fn comparisons_open_with_what_their_keys_are_about() {
    let sandbox = site("/p");
    let scenario = sandbox.read("s.yaml");
    for (more, words) in [
        ("sweep: { freshness.ttl: [1day, 365day] }", "cannot show all that a TTL of 365 days"),
        ("designs: { today: {}, idle: { cache.max_idle: 5s } }", "ends up holding"),
    ] {
        sandbox.write("s.yaml", &format!("{scenario}{more}"));
        let said = opening(&sandbox, "");
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_sweep_does_not_recommend_a_point_with_few_hits_without_naming_the_one_with_many() {
    let log: String = ["time,url,size\n".to_owned()]
        .into_iter()
        .chain((0..200).map(|n| format!("{n},/{},1000000\n", n % 5)))
        .collect();
    let more = "timing: instant\nfreshness: { ttl: 1s, revalidate: true }\nprices: { origin: { per_gb: 1 } }";
    let sweep = "sweep: { freshness.ttl: [1s, 1h], cache.capacity: [1MB, 10MB] }";
    let sandbox = Sandbox::replaying(&log, "", &format!("{more}\n{sweep}"));
    // A revalidation moves no bytes, so both TTLs cost the same.
    let said = opening(&sandbox, "");
    assert!(
        said.starts_with("Of 4 choices, freshness.ttl=1h, cache.capacity=10MB has") && !said.contains("least"),
        "{said}"
    );
    let said = opening(&sandbox, "--set prices.edge.per_gb_stored=1000000");
    assert!(said.contains("freshness.ttl=1h, cache.capacity=10MB has the highest hit ratio: 97.5%"), "{said}");
}

#[test]
fn single_changes_are_ranked_and_run_confirms_each() {
    let sandbox = site("/p");
    let advice = sandbox.cachetree(&format!("{ADVISE} --json")).json();
    let changes = advice["changes"].as_array().unwrap();
    assert_eq!(changes[0]["kind"], "slice");
    assert!(changes.is_sorted_by(|a, b| a["saving"].as_f64() >= b["saving"].as_f64()));
    for change in ["slice", "ttl", "404", "parameter"].map(|kind| of_kind(&advice["changes"], kind)) {
        assert_eq!(change["marked"], change["kind"] != "slice");
        let mut run = sandbox.command("run s.yaml --engine simulate --json");
        let settings = [&change["set"], &advice["held_out"]].into_iter().flat_map(|it| it.as_array().unwrap());
        run.args(settings.map(|setting| format!("--set={}", setting.as_str().unwrap())));
        let results = Ended::from(run.output().unwrap()).json();
        assert_eq!(results["runs"][0]["origin"]["bytes"].as_f64(), change["value"].as_f64(), "{change}");
    }
}

#[test]
fn a_marked_change_enters_the_winner_only_if_it_is_accepted_and_the_parts_add_up() {
    let sandbox = site("/p");
    let unasked = sandbox.cachetree(&format!("{ADVISE} --out w.yaml")).exits(0).fits_a_terminal();
    assert!(unasked.prints("[only if").stdout.starts_with("Single changes"));
    let winner = sandbox.read("w.yaml");
    assert!(winner.contains("slice") && !winner.contains("utm_id") && winner.matches("ttl").count() == 1, "{winner}");

    let advice = sandbox.cachetree(&format!("{ADVISE} --json --accept parameter,/p/*")).json();
    let (winner, combination) = (advice["scenario"].as_str().unwrap(), &advice["combination"]);
    assert!(winner.contains("utm_id") && winner.matches("ttl").count() == 2, "{winner}");
    let parts = combination["parts"].as_array().unwrap();
    let sum: f64 = parts.iter().map(|part| part["saving"].as_f64().unwrap()).sum();
    assert!(parts.len() == 3 && (sum / combination["saving"].as_f64().unwrap() - 1.0).abs() < 1e-9, "{combination}");
    sandbox.cachetree(&format!("{ADVISE} --accept tll")).exits(2).says("ttl");
}

/// A request each second, from its URL, status and size.
fn replaying(row: impl Fn(u64) -> String, workload: &str, more: &str) -> Sandbox {
    let lines = (0..400).map(|n| format!("{n},{}\n", row(n)));
    let log: String = ["time,url,status,size\n".to_owned()].into_iter().chain(lines).collect();
    Sandbox::replaying(&log, workload, &format!("timing: instant\n{more}"))
}

#[test]
fn pricing_parameters_does_not_read_the_log_again() {
    let sandbox = replaying(|n| format!("/a.png?cb={n},200,1000"), "", "");
    let mut run = sandbox.command("run s.yaml --engine simulate --set timing=network --set workload.trace='-'");
    let ended = run.stdin(std::fs::File::open(sandbox.path("log.csv")).unwrap()).output().unwrap();
    Ended::from(ended).exits(0).prints("Leaving `cb` out");
}

#[test]
fn a_cache_buster_does_not_hide_the_parameter_that_selects_the_content() {
    let sandbox = replaying(|n| format!("/i/{}.png?id={}&cb={n},200,{}", n % 5, n % 3, 1000 + n % 3 * 700), "", "");
    let said = opening(&sandbox, "");
    assert!(
        said.contains("Leaving `cb` out") && said.contains("only if") && said.contains("differs by `id`"),
        "{said}"
    );
}

#[test]
fn accepting_names_a_kind_or_a_whole_glob_and_needless_changes_are_left_out() {
    let row = |n: u64| match n % 3 {
        0 => format!("/signed/a.png?ttl={n},200,1000"),
        1 => "\"/w_3,h_2/a.png\",200,1000".to_owned(),
        _ => "/p/a.html,200,1000".to_owned(),
    };
    let sandbox = replaying(row, "", "freshness: { ttl: 10s }");
    let advice = |accepted: &str| sandbox.cachetree(&format!("{ADVISE} --json --accept {accepted}")).json();
    assert_eq!(advice("ttl")["combination"]["set"], json!(["schemes=[hierarchical]", "freshness.ttl=100s"]));
    assert!(advice("/w_3,h_2/*")["scenario"].as_str().unwrap().contains("w_3,h_2"));
    assert!(advice("404,revalidate")["scenario"].as_str().unwrap().contains("revalidate: true"));
}

#[test]
fn caching_404s_leaves_out_what_the_rules_call_uncacheable() {
    let keys = ", statuses: [404], rules: [{ match: '/api/*', cacheable: false }, { where: { status: 404 }, cacheable: false }]";
    let sandbox = replaying(|n| format!("/{}/a,404,100", ["api", "gone"][n as usize % 2]), keys, "");
    sandbox.cachetree(&format!("{ADVISE} --accept 404 --out s2.yaml")).exits(0);
    let run = &sandbox.cachetree("run s2.yaml --engine simulate --json").json()["runs"][0];
    assert_eq!(
        (&run["origin"]["causes"]["uncacheable"]["requests"], &run["origin"]["requests"]),
        (&json!(200), &json!(202))
    );
}

#[test]
fn the_ttls_that_are_tried_are_those_that_weigh_most_in_the_objective() {
    let row =
        |n: u64| if n.is_multiple_of(50) { "/large/a,200,1000000".to_owned() } else { format!("/g{}/a,200,10", n % 8) };
    let sandbox = replaying(row, "", "freshness: { ttl: 7s }");
    sandbox.cachetree(ADVISE).exits(0).prints("the TTL of `/large/*`");
}

#[test]
fn capacities_in_percent_are_pinned_in_the_advice_and_warned_of_where_rules_change_them() {
    let sandbox = replaying(|n| format!("/i/{}.png?utm_id={n},200,1000", n % 20), "", "cache: { capacity: 10% }");
    let advice = sandbox.cachetree(&format!("{ADVISE} --json")).json();
    assert_eq!(of_kind(&advice["changes"], "parameter")["set"][0], "topology.tiers.\"edge\".cache.capacity=40kB");
    sandbox.write("s.yaml", &(sandbox.read("s.yaml") + "sweep: { workload.rules: [[], [{ ignore_query: all }]] }"));
    sandbox.simulate("").exits(0).prints("capacity in percent");
    assert!(!sandbox.simulate("--set cache.capacity=40kB").exits(0).stdout.contains("in percent"));
}

#[test]
fn warnings_tell_an_idle_limit_that_is_never_reached_and_the_share_of_expiry_in_a_cache_that_evicts() {
    let row = |n: u64| if n.is_multiple_of(2) { "/a,200,1000".to_owned() } else { format!("/{n},200,10") };
    let sandbox = replaying(row, "", "freshness: { ttl: 1s }\ncache: { capacity: 1100B, max_idle: 1day }");
    sandbox.simulate("").exits(0).prints("A `max_idle` of").prints("99% of the origin's bytes replace");
}

#[test]
fn urls_stay_text_in_globs_scenarios_and_pages() {
    let sandbox = site(ODD);
    let results = sandbox.simulate("--json --out out").json();
    assert_eq!(each(&results["runs"][0]["groups"], "/requests"), json!([30, 150, 150, 150]));
    let advice = sandbox.cachetree(&format!("{ADVISE} --json --accept ttl --report a.html --out w.yaml")).json();
    let of_pages = |change: &&Value| change["text"].as_str().unwrap().contains("<b>");
    assert!(advice["changes"].as_array().unwrap().iter().find(of_pages).unwrap()["saving"].as_f64().unwrap() > 0.0);
    sandbox.cachetree("check w.yaml").exits(0);
    for page in ["out/report.html", "a.html"].map(|page| sandbox.read(page)) {
        assert!(page.contains("&lt;b&gt;") && !page.contains("/<b>"));
    }
}

#[test]
fn what_is_held_at_the_end_does_not_wait_for_a_failover_timer() {
    let pool = "topology: { tiers: [{ name: edge, count: 1 }, { name: shield, count: 2 }] }";
    let sandbox =
        Sandbox::replaying("0 a 1000\n9 b 200\n", "", &format!("{pool}\ncache: {{ max_idle: 10s }}\ntimeout: 60s"));
    let tiers = &sandbox.simulate("--json").json()["runs"][0]["tiers"];
    assert_eq!(["edge", "shield"].map(|tier| tiers[tier]["stored_bytes"].as_u64()), [Some(1200); 2]);
}

#[test]
fn a_document_that_has_outgrown_the_cache_is_not_stored_and_no_longer_expired() {
    let keys = "cache: { max_size: 1kB }\nfreshness: { ttl: 10s }";
    let sandbox = Sandbox::replaying("0 a 100\n20 a 5000\n21 a 5000\n22 a 5000\n", "", keys);
    for timing in ["instant", "network"] {
        let run = &sandbox.simulate(&format!("--json --set timing={timing}")).json()["runs"][0];
        let requests = ["expired", "not_stored"].map(|cause| run["origin"]["causes"][cause]["requests"].as_u64());
        assert_eq!(
            (requests, run["tiers"]["edge"]["stored_bytes"].as_u64()),
            ([Some(1), Some(2)], Some(0)),
            "{timing}"
        );
    }
}
