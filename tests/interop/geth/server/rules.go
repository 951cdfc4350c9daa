package main

// Stand-ins for clients that cannot be run here. Each keeps that client's rule for a caller, on
// go-ethereum's RLPx, and prints its verdict on each call.

import (
	"bytes"
	"crypto/ecdsa"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p"
	"github.com/ethereum/go-ethereum/p2p/rlpx"
	"github.com/ethereum/go-ethereum/rlp"
)

const helloCode, disconnectCode = 0, 1

type hello struct {
	Version uint64
	Name    string
	Caps    []p2p.Cap
	Port    uint64
	Key     []byte
}

type call struct {
	*rlpx.Conn
	ours hello
}

var rules = map[string]func(call) string{
	"reth": reth,
	"slow-reth": func(c call) string {
		time.Sleep(3 * time.Second)
		return reth(c)
	},
	"besu": besu,
}

// paradigmxyz/reth: crates/net/eth-wire/src/p2pstream.rs has the exchange, and
// crates/net/network/src/error.rs the faults for which peers.rs bans an IP.
func reth(c call) string {
	c.greet()
	return c.judge(c.Read())
}

// besu-eth/besu: AbstractHandshakeHandler.java sends Hello only when bytes follow the handshake.
// This one is stricter, and wants them to be a Hello.
func besu(c call) string {
	code, data, size, err := c.Read()
	if err == nil && code == helloCode {
		c.greet()
	}
	return c.judge(code, data, size, err)
}

func (c call) greet() {
	data, err := rlp.EncodeToBytes(c.ours)
	check(err)
	_, err = c.Write(helloCode, data)
	check(err)
}

func (c call) judge(code uint64, data []byte, _ int, err error) string {
	stage := "before Hello"
	if err == nil && code == helloCode {
		var theirs hello
		if rlp.DecodeBytes(data, &theirs) != nil || theirs.Version != c.ours.Version {
			return "banned: a wrong Hello"
		}
		if !slices.Contains(theirs.Caps, c.ours.Caps[0]) {
			return "banned: no shared capability"
		}
		c.SetSnappy(true)
		stage = "after Hello"
		code, data, _, err = c.Read()
	}
	if err != nil {
		return "lost: " + err.Error()
	}
	var reason struct{ Code p2p.DiscReason }
	if code != disconnectCode || rlp.Decode(bytes.NewReader(data), &reason) != nil {
		return "banned: an unexpected message"
	}
	fatal := []p2p.DiscReason{p2p.DiscProtocolError, p2p.DiscUselessPeer, p2p.DiscIncompatibleVersion}
	if slices.Contains(fatal, reason.Code) {
		return "banned: " + reason.Code.String()
	}
	return reason.Code.String() + " " + stage
}

// Prints its port first.
func serveByRule(rule func(call) string, listen, name string, key *ecdsa.PrivateKey) {
	listener, err := net.Listen("tcp", listen)
	check(err)
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	caps := []p2p.Cap{{Name: "eth", Version: 69}}
	ours := hello{Version: 5, Name: name, Caps: caps, Key: crypto.FromECDSAPub(&key.PublicKey)[1:]}
	for {
		socket, err := listener.Accept()
		check(err)
		c := call{rlpx.NewConn(socket, nil), ours}
		if _, err := c.Handshake(key); err != nil {
			fmt.Println("banned: a handshake for another key")
		} else {
			fmt.Println(rule(c))
		}
		check(c.Close())
	}
}
