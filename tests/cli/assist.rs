//! Help for editors and shells. `.ci/check-schema` holds the schema to a real validator.

use std::process::Command;

use crate::support::Sandbox;

#[test]
fn the_schema_names_every_policy() {
    let schema = Sandbox::with("").cachetree("schema").json();
    let choices = schema["definitions"]["Cache"]["properties"]["eviction"].to_string();
    assert!(cachetree_core::eviction_policies().all(|name| choices.contains(&format!("\"{name}\""))), "{choices}");
}

#[test]
fn bash_completes_commands_and_values() {
    let sandbox = Sandbox::with("");
    sandbox.write("complete.bash", &sandbox.cachetree("completions bash").exits(0).stdout);
    let script = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _cachetree cachetree "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in [("repr", "reproduce"), ("run --engine si", "simulate"), ("new thr", "three-schemes")] {
        let mut bash = Command::new("bash");
        bash.args(["-c", script]).arg(sandbox.path("complete.bash")).arg("cachetree").args(typed.split(' '));
        assert_eq!(String::from_utf8_lossy(&bash.output().unwrap().stdout).trim(), offered);
    }
}
