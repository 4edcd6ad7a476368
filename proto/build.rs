//! Compiles the `.proto` files, without a system `protoc`.

use std::path::Path;

use prost::Message;

const CACHE: &str = "cachetree/v1/cache.proto";
const CONTROL: &str = "cachetree/v1/control.proto";
const INTERNAL: [&str; 2] = ["cachetree/internal/agent.proto", "cachetree/internal/cluster.proto"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let out = std::env::var("OUT_DIR")?;
    for (file, descriptors) in [(CACHE, "cache.bin"), (CONTROL, "control.bin")] {
        std::fs::write(Path::new(&out).join(descriptors), protox::compile([file], ["proto"])?.encode_to_vec())?;
    }
    let all = protox::compile([CACHE, CONTROL].into_iter().chain(INTERNAL), ["proto"])?;
    // `ctl status --json` prints these two.
    let generator = tonic_prost_build::configure()
        .type_attribute("cachetree.v1.StatusResponse", "#[derive(serde::Serialize)]")
        .type_attribute("cachetree.v1.NodeStatus", "#[derive(serde::Serialize)]");
    Ok(generator.bytes(".").build_transport(false).compile_fds(all)?)
}
