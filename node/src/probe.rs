//! Measures the real path from a neighbouring process.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use cachetree_proto::internal::edge_client::EdgeClient;
use cachetree_proto::internal::{ProbeRequest, ProbeResponse};
use cachetree_proto::{Access, RealPath};
use cachetree_scenario::units::Bandwidth;

use crate::Error;

const PINGS: usize = 10;
const DOWNLOADS: usize = 3;
const DOWNLOAD_BYTES: usize = 4 << 20;

/// The best of several tries, since the question is what the path can do.
pub(crate) async fn measure(address: SocketAddr, access: &Access) -> Result<RealPath, Error> {
    let mut client = EdgeClient::new(access.connect(address).await?).max_decoding_message_size(usize::MAX);
    let mut quickest = async |is_download: bool, tries| {
        let mut least = Duration::MAX;
        for _ in 0..tries {
            let began = Instant::now();
            client.probe(ProbeRequest { is_download }).await?;
            least = least.min(began.elapsed());
        }
        Ok::<_, Error>(least)
    };
    let round_trip = quickest(false, PINGS).await?;
    let transfer = quickest(true, DOWNLOADS).await?.saturating_sub(round_trip);
    Ok(RealPath {
        delay: (round_trip / 2).into(),
        bandwidth: Bandwidth(8.0 * DOWNLOAD_BYTES as f64 / transfer.as_secs_f64()),
    })
}

pub(crate) fn answer(request: &ProbeRequest) -> ProbeResponse {
    ProbeResponse { filler: vec![0; if request.is_download { DOWNLOAD_BYTES } else { 0 }].into() }
}
