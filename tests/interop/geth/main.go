// A discv5 or discv4 node on go-ethereum's p2p/discover, driven by the line protocol of ../README.md.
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
	v4 := flag.Bool("discv4", false, "speak discv4 in place of discv5")
	flag.Parse()

	socket, local, config, err := prepare(*listen, *key, *bootnodes, *advertise)
	if err != nil {
		log.Fatal(err)
	}
	if *tcp != 0 {
		local.Set(enr.WithEntry("tcp", *tcp))
	}
	start := startV5
	if *v4 {
		start = startV4
	}
	execute, err := start(socket, local, *config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(local.Node())

	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<24)
	for lines.Scan() {
		if err := json.NewEncoder(os.Stdout).Encode(runAtOnce(execute, lines.Text())); err != nil {
			log.Fatal(err)
		}
	}
}

// Carries out one command.
type executor func(words []string) (result, error)

func startV5(socket *net.UDPConn, local *enode.LocalNode, config discover.Config) (executor, error) {
	node, err := discover.ListenV5(socket, local, config)
	if err != nil {
		return nil, err
	}
	node.RegisterTalkHandler("echo", func(_ *enode.Node, _ *net.UDPAddr, request []byte) []byte {
		return request
	})
	return func(words []string) (result, error) { return run(node, words) }, nil
}

func prepare(listen, keyHex, bootnodes, advertise string) (*net.UDPConn, *enode.LocalNode, *discover.Config, error) {
	address, err := netip.ParseAddrPort(listen)
	if err != nil {
		return nil, nil, nil, fmt.Errorf("--listen: %w", err)
	}
	var config discover.Config
	if keyHex == "" {
		config.PrivateKey, err = crypto.GenerateKey()
	} else {
		config.PrivateKey, err = crypto.HexToECDSA(keyHex)
	}
	if err != nil {
		return nil, nil, nil, fmt.Errorf("--key: %w", err)
	}
	for _, text := range strings.FieldsFunc(bootnodes, isComma) {
		record, err := enode.Parse(enode.ValidSchemes, text)
		if err != nil {
			return nil, nil, nil, fmt.Errorf("--bootnodes: %w", err)
		}
		config.Bootnodes = append(config.Bootnodes, record)
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, nil, nil, err
	}
	inMemory, err := enode.OpenDB("")
	if err != nil {
		return nil, nil, nil, err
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
	return socket, local, &config, nil
}

func runAtOnce(execute executor, line string) []result {
	commands := strings.Split(line, ";")
	results := make([]result, len(commands))
	var running sync.WaitGroup
	for i, command := range commands {
		running.Go(func() {
			began := time.Now()
			outcome, err := execute(strings.Fields(command))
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
