// A network's files, and what is decoded from a record's entries.

#include <sstream>

#include "ethereum/fields.h"
#include "ethereum/known.h"
#include "tests/fuzz/driver.h"
#include "tests/support/files.h"
#include "tools/chain/folder.h"
#include "tools/chain/fork_diagnosis.h"
#include "tools/chain/readers.h"
#include "tools/output.h"

namespace kadgate::fuzz {
namespace {

enum Mode : uint8_t { kConfig, kGenesis, kFolder, kEntries, kValue, kModes };

constexpr std::array kFiles = {"config.yaml",
                               "genesis.json",
                               "genesis.ssz",
                               "genesis_validators_root.txt",
                               "deposit_contract_block.txt",
                               "deposit_contract_block_hash.txt"};
constexpr std::array kKeys = {"eth",        "eth2", "nfd", "cgc", "opstack", "opel", "rs",
                              "multiaddrs", "c",    "ip",  "ip6", "tcp",     "quic", "udp"};

constexpr uint64_t kFirstTime = 1'800'000'000'000;

Record Signed(const wire::RecordEntries& entries) {
  static const auto key = crypto::PrivateKey::Parse(Bytes(32, 7)).value();
  return wire::SignRecord(key, 1, entries).value_or(wire::SignRecord(key, 1, {}).value());
}

void Diagnose(const ethereum::Chain& chain, const Record& peer, uint64_t now) {
  if (chain.consensus) tools::DiagnoseConsensus(chain, peer, now);
  if (chain.execution) tools::DiagnoseExecution(chain, peer, now);
}

void Follow(const ethereum::Chain& chain) {
  uint64_t now = kFirstTime;
  for (int i = 0; i < 20 && now != ethereum::kNever; ++i) {
    const Record record = Signed(chain.EntriesAt(now));
    chain.Place(record, now);
    Diagnose(ethereum::KnownChains()[0], record, kFirstTime);
    Diagnose(chain, record, kFirstTime);
    const uint64_t next = chain.NextChange(now);
    Expect(next > now, "the next fork is ahead");
    now = next;
  }
}

void Describe(const std::vector<Bytes>& values) {
  wire::RecordEntries entries;
  for (size_t i = 0; i < std::min(values.size(), kKeys.size()); ++i) {
    if (RecordValue::FromRlp(values[i]).ok()) entries[kKeys[i]] = values[i];
  }
  Diagnose(ethereum::KnownChains()[0], Signed(entries), kFirstTime);
  for (const auto& [name, value] : ethereum::Fields::DecodedAndNamed(Signed(entries))) {
    Expect(std::ranges::all_of(value, [](char c) { return c >= ' ' && c <= '~'; }), "printable");
  }
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  static const test::TempDir dir;
  tools::SetUpLog(LogLevel::kError, false);
  std::vector<Bytes> pieces = Pieces(data);
  switch (mode % kModes) {
    case kConfig:
      if (auto config = tools::ParseConfigYaml(AsText(data)); config.ok()) {
        const auto schedule = ethereum::ConsensusSchedule::From(config->facts);
        if (schedule.ok()) Follow({.consensus = *schedule});
      }
      return;
    case kGenesis: {
      std::istringstream text{std::string(AsText(data))};
      if (auto genesis = tools::ParseGenesisJson(text); genesis.ok()) {
        Follow({.execution = ethereum::ExecutionSchedule(genesis->facts)});
      }
      return;
    }
    case kFolder:
      pieces.resize(kFiles.size());
      for (size_t i = 0; i < kFiles.size(); ++i) dir.Write(kFiles[i], AsText(pieces[i]));
      return Follow(tools::ChainFolder::Read({.folder = dir.path()}).chain);
    case kEntries:
      return Describe(pieces);
    default:
      RecordValue::Parse(AsText(data)).IgnoreError();
  }
}

std::vector<Bytes> Seeds() {
  const auto bytes = [](std::string_view text) { return ToBytes(AsBytes(text)); };
  const Bytes config = bytes(
      "PRESET_BASE: 'minimal'\nSECONDS_PER_SLOT: 6\nGENESIS_FORK_VERSION: 0x10000038\n"
      "MIN_GENESIS_TIME: 1\nGENESIS_DELAY: 2\nMAX_BLOBS_PER_BLOCK_ELECTRA: 9\n"
      "ELECTRA_FORK_VERSION: 0x60000038\nELECTRA_FORK_EPOCH: 0\n"
      "FULU_FORK_VERSION: 0x70000038\nFULU_FORK_EPOCH: 40000000 # a\n"
      "SLOT_DURATION_SCHEDULE:\n  - EPOCH: 7\n    SLOT_DURATION_MS: 5000\n"
      "BLOB_SCHEDULE:\n  - EPOCH: 50000000\n    MAX_BLOBS_PER_BLOCK: 12\n");
  const Bytes genesis = bytes(
      R"({"config":{"chainId":1,"londonBlock":5,"osakaTime":1900000000,"a":{}},"alloc":[],"timestamp":"0x1"})");
  const Bytes hash = bytes(std::string(64, '0'));
  std::vector<Bytes> values;
  for (const char* hex :
       {"c7c68423aa135180", "90cb0d1acc06000000ffffffffffffffff", "8400000000", "8180", "820a00",
        "c7c68423aa135180", "8700010200000003", "920010360b6578616d706c652e6f7267061f40", "74",
        "84c0000201", "80", "822328", "01", "01"}) {
    values.push_back(test::Hex(hex));
  }
  return {Input(kConfig, config),
          Input(kGenesis, genesis),
          InputOfPieces(kFolder, {config, genesis, Bytes(40), hash, bytes("0"), hash}),
          InputOfPieces(kEntries, values),
          Input(kValue, bytes("rlp:c7c68423aa135180")),
          Input(kValue, bytes("int:9000"))};
}

}  // namespace kadgate::fuzz
