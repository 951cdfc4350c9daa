// Asks go-ethereum about fork IDs. Each line of input is a JSON question, and gets a JSON answer.
// It is a program of its own, so that the peer's memory does not grow by all of geth's core.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/forkid"
)

type question struct {
	Genesis     core.Genesis
	Block, Time uint64 // Of the chain's head.
}

type answer struct {
	GenesisHash string `json:"genesis_hash"`
	Hash        string `json:"hash"`
	Next        uint64 `json:"next"`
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
		a := answer{block.Hash().Hex(), fmt.Sprintf("%x", id.Hash), id.Next}
		if err := json.NewEncoder(os.Stdout).Encode(a); err != nil {
			log.Fatal(err)
		}
	}
}
