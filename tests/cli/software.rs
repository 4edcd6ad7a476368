//! Real cache software, as far as none need be installed: refusals, trust, and the simulator's stand-in.

use crate::support::{Ended, Sandbox};

const TOUCHING: &str = r#"cache: { software: { command: [touch, "ran $(id)", "{{listen}}", "{{parent}}"] } }"#;

#[test]
fn what_a_program_cannot_do_is_refused_with_the_reason() {
    for (more, reason) in [
        ("cache: { software: ngnix }", "nginx"),
        ("cache: { software: nginx, eviction: sieve }", "nginx evicts in its own way"),
        ("cache: { software: nginx, capacity: 10 objects }", "counts its capacity in bytes"),
        ("cache: { software: varnish, capacity: 500kB }", "varnish needs a `capacity` of"),
        ("cache: { software: trafficserver, capacity: 10% }", "trafficserver needs a `capacity` of"),
        ("cache: { software: squid, min_uses: 2 }", "has no setting that `min_uses` maps to"),
        ("cache: { software: nginx }\nplacement: lcd", "cannot follow `lcd`"),
        ("cache: { config: a.conf }", "a `config` is for real software"),
        ("cache: { software: nginx, config: absent.conf }", "cannot read absent.conf"),
        ("cache: { software: nginx, config: /dev/zero }", "neither a file nor a folder"),
        ("cache: { software: nginx, config: typo.conf }", "typo.conf: unknown placeholder `{{lisen}}`"),
        ("cache: { software: nginx, config: a.conf }", "nothing tells nginx where to fetch from"),
        ("cache: { software: varnish, config: folder }", "it looks for default.vcl"),
        ("cache: { software: { command: [] } }", "names no program"),
        ("cache: { software: { command: [proxy] } }", "nothing tells proxy where to take requests"),
    ] {
        let sandbox = Sandbox::with(more);
        for (name, text) in [("a.conf", "{{listen}}"), ("typo.conf", "{{lisen}}"), ("folder/a.vcl", "{{parent}}")] {
            sandbox.write(name, text);
        }
        sandbox.cachetree("check s.yaml").exits(2).says(reason).says("--> s.yaml:");
    }
    let sandbox = Sandbox::with("cache: { software: nginx }");
    sandbox.cachetree("check s.yaml --scheme distributed").exits(2).says("share its copies with peers");
    sandbox.cachetree("run s.yaml --set emulation.payload=sizes").exits(2).says("needs real bodies");
    sandbox.cachetree("run s.yaml --engine model").exits(2).says("not real software");
    sandbox.cachetree("advise s.yaml").exits(2).says("cannot run nginx");
}

#[test]
fn a_command_runs_only_with_trust_and_never_through_a_shell() {
    let sandbox = Sandbox::with(TOUCHING);
    sandbox.cachetree("check s.yaml").exits(0).prints("needs `--trust` to run");
    sandbox.simulate("").exits(0).says("the nearest built-in cache stands in: `lru` for touch");
    for command in ["run s.yaml", "up s.yaml"] {
        sandbox.cachetree(command).exits(2).says("needs `--trust`");
    }
    assert_eq!(sandbox.list(""), ["s.yaml"]);
    sandbox.cachetree("up s.yaml --trust").exits(2).says("did not start (exit status: 0)");
    assert!(sandbox.list("").contains(&"ran $(id)".to_owned()));
}

#[test]
fn a_missing_program_is_named_with_its_package() {
    let sandbox = Sandbox::with("cache: { software: varnish }");
    let ended = Ended::from(sandbox.command("run s.yaml").env("PATH", sandbox.path("")).output().unwrap());
    ended.exits(2).says("there is no `varnishd` on the PATH; Debian's package is `varnish`");
    assert_eq!(sandbox.list(""), ["s.yaml"]);
}

#[test]
fn traps_are_named_before_anything_runs() {
    let sandbox = Sandbox::with("cache: { software: nginx, capacity: 1MB }\nfreshness: { ttl: 1h }");
    sandbox.cachetree("check s.yaml").exits(0).says("enforces `max_size` late").says("nginx sends no `Age`");
    sandbox.write("own.conf", "{{listen}} {{parent}}");
    sandbox.cachetree("check s.yaml --set cache.config=own.conf").exits(0).says("`capacity` does not reach it");
}
