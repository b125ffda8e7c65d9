//! Redis Cluster, as the user of the manual's ACL.

use std::time::Duration;

use api_envelope::{Attempt, Builtin, Idempotency, RateLimit};

use crate::support::redis::{Private, eventually, restricted};

/// Two nodes, and their ids. The first has every slot.
async fn start() -> ([Private; 2], [String; 2]) {
    let options = ["--cluster-enabled", "yes", "--cluster-announce-ip", "127.0.0.1"];
    let nodes = [Private::start(&options).await, Private::start(&options).await];
    nodes[0].run::<()>(&["CLUSTER", "ADDSLOTSRANGE", "0", "16383"]).await;
    let bus: Vec<String> = nodes[1].run(&["CONFIG", "GET", "cluster-port"]).await;
    let port = nodes[1].url.rsplit(':').next().unwrap();
    nodes[0].run::<()>(&["CLUSTER", "MEET", "127.0.0.1", port, &bus[1]]).await;
    let ids: [String; 2] =
        [nodes[0].run(&["CLUSTER", "MYID"]).await, nodes[1].run(&["CLUSTER", "MYID"]).await];
    for (node, other) in nodes.iter().zip(ids.iter().rev()) {
        eventually(async || {
            node.run::<String>(&["CLUSTER", "INFO"]).await.contains("cluster_state:ok")
                && node.run::<String>(&["CLUSTER", "NODES"]).await.contains(other)
        })
        .await;
    }
    (nodes, ids)
}

#[tokio::test]
async fn both_work_on_redis_cluster_also_while_a_slot_moves() {
    let ([old, new], [old_id, new_id]) = start().await;
    let (url, _) = tokio::join!(restricted(&old.url), restricted(&new.url));
    let client = redis::cluster::ClusterClient::new([url]).unwrap();
    let cluster = client.get_async_connection().await.unwrap();

    let keys = Idempotency::redis(cluster.clone(), |_| None);
    let runs_once = async || {
        let Attempt::First(lease) = keys.begin("c", "k", b"").await.unwrap() else { panic!() };
        lease.complete(b"").await;
        assert!(matches!(keys.begin("c", "k", b"").await, Ok(Attempt::Replay(_))));
    };
    runs_once().await;

    // While its slot moves, a key that the old node lacks is sent on to the new one.
    let name = old.run::<Vec<String>>(&["KEYS", "*"]).await.remove(0);
    let slot = old.run::<u16>(&["CLUSTER", "KEYSLOT", &name]).await.to_string();
    old.run::<()>(&["DEL", &name]).await;
    new.run::<()>(&["CLUSTER", "SETSLOT", &slot, "IMPORTING", &old_id]).await;
    old.run::<()>(&["CLUSTER", "SETSLOT", &slot, "MIGRATING", &new_id]).await;
    runs_once().await;
    assert_eq!(new.run::<usize>(&["DBSIZE"]).await, 1);

    let limiter = RateLimit::redis(cluster, |_| None)
        .tier(1, Duration::from_secs(60))
        .tier(5, Duration::from_secs(600));
    assert!(limiter.check("c").await.is_ok());
    assert_eq!(limiter.check("c").await.unwrap_err().kind(), Builtin::RateLimited);
}
