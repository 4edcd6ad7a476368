#[tokio::test]
async fn the_shield_spares_the_origin_and_may_die() -> Result<(), cachetree::Error> {
    let scenario = "topology: { link: { delay: 5ms }, tiers: [{ name: edge }, { name: shield }] }";
    let cluster = cachetree::Cluster::start(scenario).await?;

    cluster.fetch("edge-0", "/bytes/1000/logo").await?;
    let second = cluster.fetch("edge-1", "/bytes/1000/logo").await?;
    assert!(second.header("cache-status").unwrap().starts_with("shield-0; hit"));
    assert_eq!(cluster.counters("origin").await?.requests, 1);

    cluster.kill("shield-0").await?;
    assert_eq!(cluster.fetch("edge-0", "/bytes/1000/style").await?.status, 200);
    Ok(())
}
