//! `cachetree.v1.Control`, and what health says of the faults that it causes.

use cachetree_controller::live::{connect, purge_request};
use cachetree_proto::v1::purge_request::Target;
use cachetree_proto::v1::{LinkRequest, NodeRequest, PurgeRequest, StatusRequest};
use tonic::Code;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::origin::{TREE, get};
use crate::support::Up;

fn node(name: &str) -> NodeRequest {
    NodeRequest { node: name.to_owned(), parent: None }
}

async fn is_serving(address: &str, service: &str) -> bool {
    let channel = Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap();
    let answer = HealthClient::new(channel).check(HealthCheckRequest { service: service.to_owned() }).await;
    answer.unwrap().get_ref().status() == ServingStatus::Serving
}

#[tokio::test]
async fn bad_input_gets_its_own_status_and_changes_nothing() {
    let up = Up::start(&format!("{TREE}\ntimeout: 300ms"));
    get(&up.urls[0], "/bytes/10/a", &[]).await;
    let mut control = connect(&up.locator).await.unwrap();
    let before = control.status(StatusRequest {}).await.unwrap().into_inner();

    for (name, code) in
        [("", Code::InvalidArgument), ("edge-2", Code::NotFound), (&"é\n".repeat(300_000), Code::NotFound)]
    {
        assert_eq!(control.kill(node(name)).await.unwrap_err().code(), code);
    }
    let to = |parent: &str| NodeRequest { parent: Some(parent.to_owned()), ..node("edge-0") };
    assert_eq!(control.kill(to("shield-0")).await.unwrap_err().code(), Code::InvalidArgument);
    for parent in ["", "edge-1", "origin"] {
        assert_eq!(control.cut(to(parent)).await.unwrap_err().code(), Code::NotFound);
    }
    assert_eq!(control.pause(node("origin")).await.unwrap_err().code(), Code::InvalidArgument);
    let undone = [
        control.restart(node("origin")).await,
        control.heal(to("shield-0")).await,
        control.restart(node("edge-0")).await,
        control.resume(node("edge-0")).await,
        control.heal(node("edge-0")).await,
    ];
    assert_eq!(undone.map(|answer| answer.unwrap_err().code()), [Code::FailedPrecondition; 5]);
    let links =
        [(None, None), (Some("-1s"), None), (Some("1e30s"), None), (Some("1s"), Some("0bit/s")), (None, Some("NaN"))];
    for (delay, bandwidth) in links {
        let (delay, bandwidth) = (delay.map(str::to_owned), bandwidth.map(str::to_owned));
        let request = LinkRequest { node: "edge-0".to_owned(), delay, bandwidth, ..LinkRequest::default() };
        assert_eq!(control.link(request).await.unwrap_err().code(), Code::InvalidArgument);
    }
    let lossy = LinkRequest { node: "edge-0".to_owned(), loss: Some("1%".to_owned()), ..LinkRequest::default() };
    let refusal = control.link(lossy).await.unwrap_err();
    assert!(refusal.code() == Code::InvalidArgument && refusal.message().contains("transport: tcp"), "{refusal}");
    for target in
        [None, Some(Target::All(false)), Some(Target::Url(String::new())), Some(Target::Url("a b".to_owned()))]
    {
        assert_eq!(control.purge(PurgeRequest { target }).await.unwrap_err().code(), Code::InvalidArgument);
    }
    assert_eq!(control.status(StatusRequest {}).await.unwrap().into_inner(), before);

    control.cut(node("edge-1")).await.unwrap();
    assert_eq!(control.purge(purge_request("all")).await.unwrap_err().code(), Code::DeadlineExceeded);
}

#[tokio::test]
async fn a_killed_or_paused_node_is_not_serving() {
    for processes in ["per-cache", "1"] {
        let up = Up::start(&format!("{TREE}\nemulation: {{ processes: {processes} }}"));
        let mut control = connect(&up.locator).await.unwrap();
        let nodes = control.status(StatusRequest {}).await.unwrap().into_inner().nodes;
        let (controller, first, second) = (up.locator.split_once('/').unwrap().0, &nodes[1].grpc, &nodes[2].grpc);
        let check = async |expected| {
            for (address, service) in
                [(&first[..], ""), (first, "cachetree.v1.Cache"), (first, "edge-0"), (controller, "edge-0")]
            {
                assert_eq!(is_serving(address, service).await, expected, "`{service}` at {address}");
            }
            assert!(is_serving(second, "edge-1").await && is_serving(controller, "cachetree.v1.Control").await);
        };
        check(true).await;
        control.pause(node("edge-0")).await.unwrap();
        check(false).await;
        control.kill(node("edge-0")).await.unwrap();
        control.restart(node("edge-0")).await.unwrap();
        check(false).await;
        control.resume(node("edge-0")).await.unwrap();
        check(true).await;
        control.kill(node("edge-0")).await.unwrap();
        check(false).await;
    }
}
