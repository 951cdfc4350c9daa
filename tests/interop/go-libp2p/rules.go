package main

// Stand-ins for clients that cannot be run here. Each keeps that client's rule for a caller, and
// prints its verdict on each connection.

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/klauspost/compress/snappy"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

var rules = map[string]func(host.Host, peer.ID) string{
	"prysm":    prysm,
	"caplin-1": caplin(1, 84),
	"caplin-2": caplin(2, 92),
}

func keepRule(h host.Host, rule func(host.Host, peer.ID) string) {
	h.Network().Notify(&network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) {
		go func() { fmt.Println("verdict:", rule(h, conn.RemotePeer())) }()
	}})
}

var stored sync.Map

// OffchainLabs/prysm: beacon-chain/p2p/peers/status.go keeps the IDs of peers that have left, and
// more than CollocationLimit at one IP make all of them bad. Here all callers count as one IP.
func prysm(_ host.Host, id peer.ID) string {
	stored.Store(id, true)
	count := 0
	for range stored.Range {
		count++
	}
	if count > 5 {
		return "bad IP"
	}
	return "good " + id.String()
}

// erigontech/erigon: cl/sentinel/discovery.go asks each caller for its Status. An error counts
// towards a ban, and another fork digest only ends the connection.
func caplin(version, size int) func(host.Host, peer.ID) string {
	return func(h host.Host, id peer.ID) string {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		name := fmt.Sprintf("/eth2/beacon_chain/req/status/%d/ssz_snappy", version)
		stream, err := h.NewStream(ctx, id, protocol.ID(name))
		if err != nil {
			return "failure: " + err.Error()
		}
		response, err := io.ReadAll(stream)
		if err != nil || !bytes.HasPrefix(response, []byte{0, byte(size)}) {
			return "failure: no response"
		}
		status, err := io.ReadAll(snappy.NewReader(bytes.NewReader(response[2:])))
		if err != nil || len(status) != size {
			return "failure: no Status"
		}
		return fmt.Sprintf("digest %x", status[:4])
	}
}
