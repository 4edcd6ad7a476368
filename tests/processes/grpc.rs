//! What a node offers to any gRPC client, and what it refuses without the secret.

use cachetree_proto::Access;
use cachetree_proto::internal::controller_client::ControllerClient;
use cachetree_proto::internal::edge_client::EdgeClient;
use cachetree_proto::v1::cache_client::CacheClient;
use cachetree_proto::v1::control_client::ControlClient;
use cachetree_proto::v1::{DownRequest, FetchRequest, StatusRequest};
use tokio_stream::{StreamExt, empty, once};
use tonic::Code;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::origin::TREE;
use crate::support::Up;

fn fetch() -> FetchRequest {
    FetchRequest { path: "/bytes/100000/a".to_owned(), ..FetchRequest::default() }
}

#[tokio::test]
async fn a_node_offers_fetch_health_and_reflection() {
    let up = Up::start(TREE);
    let address = up.status()["nodes"][1]["grpc"].as_str().unwrap().to_owned();
    let access = Access { secret: up.locator.split_once('/').unwrap().1.to_owned(), tls: None };
    let mut client = CacheClient::new(access.connect(address.parse().unwrap()).await.unwrap());
    let parts: Vec<_> = client.fetch(fetch()).await.unwrap().into_inner().map(Result::unwrap).collect().await;
    assert_eq!((parts[0].status, parts.iter().map(|part| part.data.len()).sum()), (200, 100_000));
    assert!(parts[0].headers.iter().any(|header| header.name == "cache-status" && header.value.contains("edge-0")));

    let plain = Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap();
    let health = HealthClient::new(plain.clone()).check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(health.get_ref().status(), ServingStatus::Serving);
    let list = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut answers = ServerReflectionClient::new(plain).server_reflection_info(once(list)).await.unwrap().into_inner();
    assert!(format!("{:?}", answers.message().await.unwrap()).contains("cachetree.v1.Cache"));
}

#[tokio::test]
async fn every_call_that_reads_or_changes_anything_needs_the_secret() {
    let up = Up::start(TREE);
    let node = up.status()["nodes"][1]["grpc"].as_str().unwrap().to_owned();
    let controller = up.locator.split_once('/').unwrap().0;
    for bearer in [None, Some("Bearer "), Some("Bearer 00000000000000000000000000000000")] {
        let connect = async |address: &str| {
            let channel = Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap();
            tonic::service::interceptor::InterceptedService::new(channel, move |mut request: tonic::Request<()>| {
                bearer.map(|bearer| request.metadata_mut().insert("authorization", bearer.parse().unwrap()));
                Ok(request)
            })
        };
        let codes = [
            CacheClient::new(connect(&node).await).fetch(fetch()).await.unwrap_err().code(),
            EdgeClient::new(connect(&node).await).join(empty()).await.unwrap_err().code(),
            EdgeClient::new(connect(&node).await)
                .probe(tonic::Request::new(Default::default()))
                .await
                .unwrap_err()
                .code(),
            ControlClient::new(connect(controller).await).status(StatusRequest {}).await.unwrap_err().code(),
            ControllerClient::new(connect(controller).await).attach(empty()).await.unwrap_err().code(),
            ControlClient::new(connect(controller).await).down(DownRequest {}).await.unwrap_err().code(),
        ];
        assert_eq!(codes, [Code::Unauthenticated; 6]);
    }
    assert_eq!(up.status()["origin_requests"], 0);
}
