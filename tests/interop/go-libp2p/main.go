// A go-libp2p host with Noise and yamux, as Prysm has. It prints its TCP port, then a line for each
// Goodbye, with the reason. It ends when standard input does.
package main

import (
	"encoding/binary"
	"encoding/hex"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/klauspost/compress/snappy"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
)

func main() {
	listen := flag.String("listen", "/ip4/127.0.0.1/tcp/0", "a multiaddr to serve on")
	keyHex := flag.String("key", "", "secret key in hex")
	nameHex := flag.String("name", "", "the name for identify, in hex")
	rule := flag.String("rule", "", "stand in for a client: see rules.go")
	flag.Parse()

	key := must(crypto.UnmarshalSecp256k1PrivateKey(must(hex.DecodeString(*keyHex))))
	host := must(libp2p.New(
		libp2p.Identity(key), libp2p.UserAgent(string(must(hex.DecodeString(*nameHex)))),
		libp2p.ListenAddrStrings(*listen), libp2p.Transport(tcp.NewTCPTransport),
		libp2p.Security(noise.ID, noise.New), libp2p.DisableRelay(),
	))
	host.SetStreamHandler("/eth2/beacon_chain/req/goodbye/1/ssz_snappy", func(stream network.Stream) {
		size := make([]byte, 1)
		must(io.ReadFull(stream, size))
		reason := must(io.ReadAll(snappy.NewReader(stream)))
		fmt.Println("goodbye", size[0], binary.LittleEndian.Uint64(reason))
		if err := stream.Close(); err != nil {
			log.Print(err)
		}
	})
	if *rule != "" {
		keepRule(host, rules[*rule])
	}
	fmt.Println(must(host.Network().ListenAddresses()[0].ValueForProtocol(multiaddr.P_TCP)))
	must(io.Copy(io.Discard, os.Stdin))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
