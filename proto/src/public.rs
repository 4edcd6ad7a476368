//! The standard services that stand beside each public one.

use tonic::service::Routes;
use tonic_health::server::{HealthReporter, health_reporter};
use tonic_reflection::server::{Builder, Error};

/// Health and reflection for the service of these `descriptors`. They take no secret, since probes and tools send none.
pub fn standard_services(descriptors: &'static [u8]) -> Result<(Routes, HealthReporter), Error> {
    let (reporter, health) = health_reporter();
    let reflection = || {
        Builder::configure()
            .register_encoded_file_descriptor_set(descriptors)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::new(health).add_service(reflection().build_v1()?).add_service(reflection().build_v1alpha()?);
    Ok((routes, reporter))
}
