// go-ethereum's whole p2p server, with RLPx and discv5. It prints its record, then a line for each
// peer that goes, with the reason. It ends when standard input does.
package main

import (
	"encoding/hex"
	"flag"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:0", "IP:PORT to serve on")
	name := flag.String("name", "", "the name for its Hello, in hex")
	peers := flag.Int("peers", 10, "how many peers it takes")
	eth := flag.Bool("eth", false, "offer the eth protocol, and so send away peers without it")
	flag.Parse()

	key, err := crypto.GenerateKey()
	check(err)
	text, err := hex.DecodeString(*name)
	check(err)
	server := p2p.Server{Config: p2p.Config{
		PrivateKey: key, Name: string(text), ListenAddr: *listen, MaxPeers: *peers,
		DiscoveryV5: true, NoDial: true,
	}}
	if *eth {
		server.Protocols = []p2p.Protocol{{Name: "eth", Version: 68, Length: 17}}
	}
	check(server.Start())
	server.LocalNode().SetStaticIP(netip.MustParseAddrPort(*listen).Addr().AsSlice())
	events := make(chan *p2p.PeerEvent)
	server.SubscribeEvents(events)
	fmt.Println(server.Self())
	go func() {
		for event := range events {
			if event.Type == p2p.PeerEventTypeDrop {
				fmt.Println(event.Error)
			}
		}
	}()
	_, err = io.Copy(io.Discard, os.Stdin)
	check(err)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
