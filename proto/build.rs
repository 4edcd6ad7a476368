//! Compiles the `.proto` files, without a system `protoc`.

use std::path::Path;

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const PUBLIC: &str = "cachetree/v1/cache.proto";
    println!("cargo::rerun-if-changed=proto");
    let descriptors = Path::new(&std::env::var("OUT_DIR")?).join("public.bin");
    std::fs::write(descriptors, protox::compile([PUBLIC], ["proto"])?.encode_to_vec())?;
    let all = protox::compile([PUBLIC, "cachetree/internal/cluster.proto"], ["proto"])?;
    Ok(tonic_prost_build::configure().bytes(".").build_transport(false).compile_fds(all)?)
}
