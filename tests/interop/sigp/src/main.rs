//! A discv5 node on sigp's crate, driven by the line protocol of ../../README.md.

mod commands;

use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Instant;

use discv5::{ConfigBuilder, Discv5, Enr, Event, ListenConfig};
use enr::CombinedKey;
use serde_json::{json, Value};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::sync::mpsc::Receiver;

type Failure = Box<dyn std::error::Error>;

/// The default of 1,000 leaves the benchmark's 1,000 sessions no slack. This is go-ethereum's.
const SESSIONS: usize = 1024;

struct Flags {
    listen: SocketAddr,
    advertise: Vec<IpAddr>,
    key: CombinedKey,
    bootnodes: Vec<Enr>,
    packet_filter: bool,
    report_discovered: bool,
}

fn parse_flags() -> Result<Flags, Failure> {
    let mut flags = Flags {
        listen: "127.0.0.1:0".parse()?,
        advertise: Vec::new(),
        key: CombinedKey::generate_secp256k1(),
        bootnodes: Vec::new(),
        packet_filter: false,
        report_discovered: false,
    };
    let mut args = std::env::args().skip(1);
    while let Some(flag) = args.next() {
        let mut value = || args.next().ok_or(format!("{flag} needs a value"));
        match flag.as_str() {
            "--listen" => flags.listen = value()?.parse()?,
            "--key" => flags.key = CombinedKey::secp256k1_from_bytes(&mut hex::decode(value()?)?)?,
            "--bootnodes" => {
                for record in value()?.split_terminator(',') {
                    flags.bootnodes.push(record.parse()?);
                }
            }
            "--advertise" => {
                for ip in value()?.split_terminator(',') {
                    flags.advertise.push(ip.parse()?);
                }
            }
            "--packet-filter" => flags.packet_filter = true,
            "--report-discovered" => flags.report_discovered = true,
            _ => return Err(format!("unknown flag {flag}").into()),
        }
    }
    Ok(flags)
}

async fn start(flags: Flags) -> Result<Discv5, Failure> {
    // The record is signed before the crate binds, so port 0 is resolved here.
    let address = UdpSocket::bind(flags.listen)?.local_addr()?;
    let mut record = Enr::builder();
    for ip in flags.advertise.into_iter().chain([address.ip()]) {
        match ip {
            _ if ip.is_unspecified() => &mut record,
            IpAddr::V4(v4) => record.ip4(v4).udp4(address.port()),
            IpAddr::V6(v6) => record.ip6(v6).udp6(address.port()),
        };
    }
    let record = record.build(&flags.key)?;
    let mut sockets = ListenConfig::from_ip(address.ip(), address.port());
    if address.is_ipv6() && address.ip().is_unspecified() {
        sockets = sockets.with_ipv4(Ipv4Addr::UNSPECIFIED, address.port());
    }
    let mut config = ConfigBuilder::new(sockets);
    config.session_cache_capacity(SESSIONS);
    if !flags.report_discovered {
        config.disable_report_discovered_peers();
    }
    if flags.packet_filter {
        config.enable_packet_filter();
    }
    let mut node = Discv5::new(record, flags.key, config.build())?;
    node.start().await.map_err(commands::failure)?;
    for bootnode in flags.bootnodes {
        node.add_enr(bootnode)?;
    }
    Ok(node)
}

async fn handle(mut events: Receiver<Event>) {
    while let Some(event) = events.recv().await {
        match event {
            // A request that is dropped gets an empty response.
            Event::TalkRequest(request) if request.protocol() == b"echo" => {
                let body = request.body().to_vec();
                request.respond(body).expect("the node is running");
            }
            Event::Discovered(record) => commands::HEARD.lock().expect("one thread").push(record),
            _ => {}
        }
    }
}

async fn run_timed(node: &Discv5, command: &str) -> Value {
    let began = Instant::now();
    let mut result = commands::run(node, command)
        .await
        .unwrap_or_else(|error| json!({"error": error.to_string()}));
    result["ms"] = json!(began.elapsed().as_secs_f64() * 1000.0);
    result
}

// One thread spares the crate's tasks the wake-ups between threads: its best case per CPU-second.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Failure> {
    let node = start(parse_flags()?).await?;
    let events = node.event_stream().await.map_err(commands::failure)?;
    tokio::spawn(handle(events));
    println!("{}", node.local_enr().to_base64());

    let mut lines = BufReader::new(tokio::io::stdin()).lines();
    while let Some(line) = lines.next_line().await? {
        let running = line.split(';').map(|command| run_timed(&node, command));
        println!("{}", Value::from(futures::future::join_all(running).await));
    }
    Ok(())
}
