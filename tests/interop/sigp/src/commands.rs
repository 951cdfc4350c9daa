//! The commands of the line protocol.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::Mutex;
use std::time::Duration;

use discv5::{Discv5, Enr, NodeContact};
use enr::NodeId;
use hex::FromHex;
use serde_json::{json, Value};

use crate::Failure;

/// The records that lookups have met, under --report-discovered.
pub static HEARD: Mutex<Vec<Enr>> = Mutex::new(Vec::new());

pub async fn run(node: &Discv5, command: &str) -> Result<Value, Failure> {
    let mut words = command.split_whitespace();
    let mut word = || words.next().unwrap_or_default();
    Ok(match word() {
        "self" => listing(&[node.local_enr()]),
        "table" => listing(&node.table_entries_enr()),
        "lookup" => {
            let target = NodeId::new(&<[u8; 32]>::from_hex(word())?);
            listing(&node.find_node(target).await.map_err(failure)?)
        }
        "discover" => listing(&discover(node, word(), word().parse()?).await),
        "add" => {
            node.add_enr(word().parse()?)?;
            json!({})
        }
        "ping" => {
            let pong = node.send_ping(word().parse()?).await.map_err(failure)?;
            json!({"seq": pong.enr_seq, "ip": pong.ip.to_string(), "port": pong.port})
        }
        "findnode" => {
            let remote: Enr = word().parse()?;
            let distances: Result<Vec<u64>, _> = word().split(',').map(str::parse).collect();
            let found = node.find_node_designated_peer(remote, distances?).await;
            listing(&found.map_err(failure)?)
        }
        "talk" => {
            let remote = NodeContact::try_from_enr(word().parse()?, node.ip_mode());
            let request = node.talk_req(
                remote.map_err(failure)?,
                word().into(),
                hex::decode(word())?,
            );
            json!({"response": hex::encode(request.await.map_err(failure)?)})
        }
        other => return Err(format!("unknown command {other:?}").into()),
    })
}

/// Runs random lookups until they have met enough nodes of one chain, or for a minute.
async fn discover(node: &Discv5, digest: &str, count: usize) -> Vec<Enr> {
    let mut found = HashMap::new();
    let search = async {
        loop {
            let _ = node.find_node(NodeId::random()).await;
            tokio::task::yield_now().await;
        }
    };
    let watch = async {
        while found.len() < count {
            tokio::time::sleep(Duration::from_millis(1)).await;
            for record in HEARD.lock().expect("one thread").drain(..) {
                // The entry's first byte is its length.
                let entry = record.get_raw_rlp("eth2").map(|rlp| hex::encode(&rlp[1..]));
                if entry.is_some_and(|e| e.starts_with(digest)) && record.tcp4().is_some() {
                    found.insert(record.node_id(), record);
                }
            }
        }
    };
    tokio::select! {
        _ = search => {}
        _ = tokio::time::timeout(Duration::from_secs(60), watch) => {}
    }
    found.into_values().collect()
}

pub fn failure(error: impl Debug) -> Failure {
    format!("{error:?}").into()
}

fn listing(records: &[Enr]) -> Value {
    let describe = |r: &Enr| json!({"id": hex::encode(r.node_id().raw()), "record": r.to_base64()});
    json!({"nodes": records.iter().map(describe).collect::<Vec<Value>>()})
}
