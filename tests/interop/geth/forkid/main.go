// Asks go-ethereum about fork IDs. Each line of input is a JSON question, and gets a JSON answer.
// It is a program of its own, so that the peer's memory does not grow by all of geth's core.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"math/big"
	"os"

	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/forkid"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/rlp"
)

type question struct {
	Genesis     core.Genesis
	Block, Time uint64 // Of the chain's head.
	Record      string // Optional: one to put before the filter of a node with that head.
}

// A question is all of a blockchain that the filter needs.
type chain struct{ q *question }

func (c chain) Config() *params.ChainConfig { return c.q.Genesis.Config }
func (c chain) Genesis() *types.Block       { return c.q.Genesis.ToBlock() }
func (c chain) CurrentHeader() *types.Header {
	return &types.Header{Number: new(big.Int).SetUint64(c.q.Block), Time: c.q.Time}
}

func accepts(q *question) bool {
	var entry struct {
		ID   forkid.ID
		Rest []rlp.RawValue `rlp:"tail"`
	}
	if q.Record == "" || enode.MustParse(q.Record).Load(enr.WithEntry("eth", &entry)) != nil {
		return false
	}
	return forkid.NewFilter(chain{q})(entry.ID) == nil
}

type answer struct {
	GenesisHash string `json:"genesis_hash"`
	Hash        string `json:"hash"`
	Next        uint64 `json:"next"`
	Accepts     bool   `json:"accepts"`
}

func main() {
	input := json.NewDecoder(os.Stdin)
	for {
		var q question
		if err := input.Decode(&q); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		block := q.Genesis.ToBlock()
		id := forkid.NewID(q.Genesis.Config, block, q.Block, q.Time)
		a := answer{block.Hash().Hex(), fmt.Sprintf("%x", id.Hash), id.Next, accepts(&q)}
		if err := json.NewEncoder(os.Stdout).Encode(a); err != nil {
			log.Fatal(err)
		}
	}
}
