package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
)

type result map[string]any

func run(node *discover.UDPv5, words []string) (result, error) {
	// A missing argument is an empty one.
	words = append(words, "", "", "", "")
	switch words[0] {
	case "self":
		return listing([]*enode.Node{node.Self()}), nil
	case "table":
		return listing(node.AllNodes()), nil
	case "lookup":
		target, err := enode.ParseID(words[1])
		if err != nil {
			return nil, err
		}
		return listing(node.Lookup(target)), nil
	case "discover":
		return discoverChain(node, words[1], words[2])
	case "add", "ping", "findnode", "talk":
		remote, err := enode.Parse(enode.ValidSchemes, words[1])
		if err != nil {
			return nil, err
		}
		return runWithRemote(node, words[0], remote, words[2:])
	}
	return nil, fmt.Errorf("unknown command %q", words[0])
}

func runWithRemote(node *discover.UDPv5, name string, remote *enode.Node, args []string) (result, error) {
	switch name {
	case "add":
		// An entry that is there already would not be marked as live.
		node.DeleteNode(remote)
		if !node.AddKnownNode(remote) {
			return nil, errors.New("its bucket is full")
		}
		return result{}, nil
	case "ping":
		pong, err := node.Ping(remote)
		if err != nil {
			return nil, err
		}
		return result{"seq": pong.ENRSeq, "ip": pong.ToIP.String(), "port": pong.ToPort}, nil
	case "findnode":
		var distances []uint
		for _, text := range strings.FieldsFunc(args[0], isComma) {
			distance, err := strconv.ParseUint(text, 10, 16)
			if err != nil {
				return nil, err
			}
			distances = append(distances, uint(distance))
		}
		found, err := node.Findnode(remote, distances)
		return listing(found), err
	default:
		request, err := hex.DecodeString(args[1])
		if err != nil {
			return nil, err
		}
		response, err := node.TalkRequest(remote, args[0], request)
		return result{"response": hex.EncodeToString(response)}, err
	}
}

// As geth finds nodes to dial: from an endless random lookup.
func discoverChain(node *discover.UDPv5, digest, countText string) (result, error) {
	count, err := strconv.Atoi(countText)
	if err != nil {
		return nil, err
	}
	walk := node.RandomNodes()
	defer walk.Close()
	defer time.AfterFunc(time.Minute, walk.Close).Stop()
	found := map[enode.ID]*enode.Node{}
	for len(found) < count && walk.Next() {
		var entry []byte
		n := walk.Node()
		if n.Load(enr.WithEntry("eth2", &entry)) == nil && n.TCP() != 0 &&
			strings.HasPrefix(hex.EncodeToString(entry), digest) {
			found[n.ID()] = n
		}
	}
	return listing(slices.Collect(maps.Values(found))), nil
}

func listing(nodes []*enode.Node) result {
	list := []result{}
	for _, n := range nodes {
		list = append(list, result{"id": n.ID().String(), "record": n.String()})
	}
	return result{"nodes": list}
}
