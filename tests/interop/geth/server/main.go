// go-ethereum's whole p2p server, with RLPx and discv5. It prints its record, then a line for each
// caller that leaves before its Hello, with the reason. It ends when standard input does.
package main

import (
	"context"
	"encoding/hex"
	"flag"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/netip"
	"os"

	"github.com/ethereum/go-ethereum/crypto"
	gethlog "github.com/ethereum/go-ethereum/log"
	"github.com/ethereum/go-ethereum/p2p"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:0", "IP:PORT to serve on")
	name := flag.String("name", "", "the name for its Hello, in hex")
	peers := flag.Int("peers", 10, "how many peers it takes")
	eth := flag.Bool("eth", false, "offer the eth protocol, and so send away peers without it")
	rule := flag.String("rule", "", "stand in for another client: see rules.go")
	keyHex := flag.String("key", "", "secret key in hex; by default a new one")
	flag.Parse()

	key, err := crypto.GenerateKey()
	if *keyHex != "" {
		key, err = crypto.HexToECDSA(*keyHex)
	}
	check(err)
	text, err := hex.DecodeString(*name)
	check(err)
	if *rule != "" {
		go serveByRule(rules[*rule], *listen, string(text), key)
		_, err = io.Copy(io.Discard, os.Stdin)
		check(err)
		return
	}
	server := p2p.Server{Config: p2p.Config{
		PrivateKey: key, Name: string(text), ListenAddr: *listen, MaxPeers: *peers,
		DiscoveryV5: true, NoDial: true, Logger: gethlog.NewLogger(reasons{gethlog.DiscardHandler()}),
	}}
	if *eth {
		server.Protocols = []p2p.Protocol{{Name: "eth", Version: 68, Length: 17}}
	}
	check(server.Start())
	server.LocalNode().SetStaticIP(netip.MustParseAddrPort(*listen).Addr().AsSlice())
	fmt.Println(server.Self())
	_, err = io.Copy(io.Discard, os.Stdin)
	check(err)
}

// Only the log tells of such a caller.
type reasons struct{ slog.Handler }

func (reasons) Enabled(context.Context, slog.Level) bool { return true }
func (r reasons) WithAttrs([]slog.Attr) slog.Handler     { return r }

func (reasons) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		if record.Message == "Failed p2p handshake" && attr.Key == "err" {
			fmt.Println(attr.Value)
		}
	}
	return nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
