//! A rust-libp2p host with Noise, as Lighthouse has: `peer KEY_HEX NAME_HEX yamux|mplex`. It prints
//! its TCP port, and ends when standard input does.

use std::error::Error;

use futures::StreamExt;
use libp2p::core::upgrade::Version;
use libp2p::identity::{secp256k1, Keypair};
use libp2p::multiaddr::Protocol;
use libp2p::swarm::{Config, SwarmEvent};
use libp2p::{identify, noise, tcp, yamux, Swarm, Transport};
use tokio::io::AsyncReadExt;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [key, name, muxer] = &arguments[..] else {
        return Err("usage: peer KEY_HEX NAME_HEX yamux|mplex".into());
    };
    let secret = secp256k1::SecretKey::try_from_bytes(hex::decode(key)?)?;
    let key = Keypair::from(secp256k1::Keypair::from(secret));
    let secured = tcp::tokio::Transport::default()
        .upgrade(Version::V1)
        .authenticate(noise::Config::new(&key)?);
    let transport = match muxer.as_str() {
        "mplex" => secured.multiplex(libp2p_mplex::Config::new()).boxed(),
        _ => secured.multiplex(yamux::Config::default()).boxed(),
    };
    let identify = identify::Config::new("eth2/1.0.0".into(), key.public())
        .with_agent_version(String::from_utf8(hex::decode(name)?)?);
    let mut swarm = Swarm::new(
        transport,
        identify::Behaviour::new(identify),
        key.public().to_peer_id(),
        Config::with_tokio_executor(),
    );
    swarm.listen_on("/ip4/127.0.0.1/tcp/0".parse()?)?;
    let mut input = tokio::io::stdin();
    loop {
        tokio::select! {
            _ = input.read_u8() => return Ok(()),
            event = swarm.select_next_some() => {
                if let SwarmEvent::NewListenAddr { mut address, .. } = event {
                    if let Some(Protocol::Tcp(port)) = address.pop() {
                        println!("{port}");
                    }
                }
            }
        }
    }
}
