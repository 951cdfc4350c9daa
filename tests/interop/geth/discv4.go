package main

import (
	"fmt"
	"net"

	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

func startV4(socket *net.UDPConn, local *enode.LocalNode, config discover.Config) (executor, error) {
	node, err := discover.ListenV4(socket, local, config)
	return func(words []string) (result, error) { return runV4(node, append(words, "", "")) }, err
}

func runV4(node *discover.UDPv4, words []string) (result, error) {
	if words[0] == "self" {
		return listing([]*enode.Node{node.Self()}), nil
	}
	remote, err := enode.Parse(enode.ValidSchemes, words[1])
	if err != nil {
		return nil, err
	}
	switch words[0] {
	case "lookup":
		return listing(node.LookupPubkey(remote.Pubkey())), nil
	case "record":
		record, err := node.RequestENR(remote)
		if err != nil {
			return nil, err
		}
		return listing([]*enode.Node{record}), nil
	}
	return nil, fmt.Errorf("unknown command %q", words[0])
}
