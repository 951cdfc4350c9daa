// A discv5 node on go-ethereum's p2p/discover, driven by the line protocol of ../README.md.
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:0", "IP:PORT to serve on")
	key := flag.String("key", "", "secret key in hex; by default a new one")
	bootnodes := flag.String("bootnodes", "", "records, separated by commas")
	advertise := flag.String("advertise", "", "IPs for the record, separated by commas")
	tcp := flag.Uint("tcp", 0, "a number for the record's tcp entry, even one that is no port")
	flag.Parse()

	node, err := start(*listen, *key, *bootnodes, *advertise)
	if err != nil {
		log.Fatal(err)
	}
	if *tcp != 0 {
		node.LocalNode().Set(enr.WithEntry("tcp", *tcp))
	}
	node.RegisterTalkHandler("echo", func(_ *enode.Node, _ *net.UDPAddr, request []byte) []byte {
		return request
	})
	fmt.Println(node.Self())

	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<24)
	for lines.Scan() {
		if err := json.NewEncoder(os.Stdout).Encode(runAtOnce(node, lines.Text())); err != nil {
			log.Fatal(err)
		}
	}
}

func start(listen, keyHex, bootnodes, advertise string) (*discover.UDPv5, error) {
	address, err := netip.ParseAddrPort(listen)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	var config discover.Config
	if keyHex == "" {
		config.PrivateKey, err = crypto.GenerateKey()
	} else {
		config.PrivateKey, err = crypto.HexToECDSA(keyHex)
	}
	if err != nil {
		return nil, fmt.Errorf("--key: %w", err)
	}
	for _, text := range strings.FieldsFunc(bootnodes, isComma) {
		record, err := enode.Parse(enode.ValidSchemes, text)
		if err != nil {
			return nil, fmt.Errorf("--bootnodes: %w", err)
		}
		config.Bootnodes = append(config.Bootnodes, record)
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, err
	}
	inMemory, err := enode.OpenDB("")
	if err != nil {
		return nil, err
	}
	local := enode.NewLocalNode(inMemory, config.PrivateKey)
	if address.Addr().IsUnspecified() {
		local.SetFallbackIP(net.IP{127, 0, 0, 1}) // As geth's p2p.Server does.
	} else {
		local.SetStaticIP(address.Addr().AsSlice())
	}
	for _, text := range strings.FieldsFunc(advertise, isComma) {
		local.SetStaticIP(net.ParseIP(text))
	}
	local.SetFallbackUDP(socket.LocalAddr().(*net.UDPAddr).Port)
	return discover.ListenV5(socket, local, config)
}

func runAtOnce(node *discover.UDPv5, line string) []result {
	commands := strings.Split(line, ";")
	results := make([]result, len(commands))
	var running sync.WaitGroup
	for i, command := range commands {
		running.Go(func() {
			began := time.Now()
			outcome, err := run(node, strings.Fields(command))
			if err != nil {
				outcome = result{"error": err.Error()}
			}
			outcome["ms"] = time.Since(began).Seconds() * 1000
			results[i] = outcome
		})
	}
	running.Wait()
	return results
}

func isComma(r rune) bool { return r == ',' }
