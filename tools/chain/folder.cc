#include "tools/chain/folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/files.h"
#include "ethereum/known.h"
#include "tools/chain/readers.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using crypto::Hash;
using ethereum::KnownChain;

// Real ones have 6 KB, and yaml-cpp can take 400 times a file's size in memory.
constexpr size_t kMaxConfigYamlSize = 128 << 10;
constexpr size_t kMaxGenesisJsonSize = 512 << 20;  // Some test networks fund millions of accounts.
constexpr size_t kMaxValueFileSize = 64 << 10;

// The year 10000. Eight bytes of text, or the start of an archive, make a far larger number.
constexpr uint64_t kLatestTime = 253'402'300'800;

constexpr std::array kBootnodeFiles = {
    // eth-clients and Kurtosis
    "bootstrap_nodes.yaml", "bootstrap_nodes.txt", "boot_enr.yaml", "el_enrs.txt", "enodes.yaml",
    "enodes.txt",
    // Gnosis and LUKSO
    "bootnodes.yaml", "bootnodes.txt", "bootnodes-beacon.txt", "bootnodes_execution.yaml",
    "bootnodes-execution.txt", "bootstrap_nodes_execution.txt"};

absl::Status Wrong(const std::string& cause) { return absl::InvalidArgumentError(cause); }

absl::StatusOr<Hash> ParseHash(const std::string& where, const std::string& text) {
  const auto bytes = FromHex(text);
  if (bytes && bytes->size() == sizeof(Hash)) return ToArray<32>(*bytes);
  return Wrong(where + ": \"" + Printable(text.substr(0, 70)) + "\" is not 64 hex digits");
}

template <typename Matches>
const KnownChain* FindKnown(const Matches& matches) {
  const auto found = std::ranges::find_if(ethereum::KnownChains(), matches);
  return found == ethereum::KnownChains().end() ? nullptr : &*found;
}

class FolderReader {
 public:
  // eth-clients and LUKSO have the files one level down.
  explicit FolderReader(const ChainFlags& flags) : flags_(flags), path_(flags.folder) {
    if (!path_.ends_with('/')) path_ += '/';
    for (const char* inner : {"metadata/", "shared/"}) {
      if (!Has("config.yaml") && !Has("genesis.json") && Has(inner)) path_ += inner;
    }
  }

  std::string PathOf(const char* file) const { return path_ + file; }
  bool Has(const char* file) const { return access(PathOf(file).c_str(), F_OK) == 0; }

  absl::Status ReadConsensus(ethereum::Chain& chain) {
    const auto text = TextOf("config.yaml", kMaxConfigYamlSize);
    if (!text.ok()) return text.status();
    auto config = ParseConfigYaml(*text);
    if (!config.ok()) return InFile("config.yaml", config.status());
    if (absl::Status status = ReadState(); !status.ok()) return status;
    const auto root = ValidatorsRoot(*config);
    if (!root.ok()) return root.status();
    config->facts.validators_root = *root;
    const auto time = GenesisTime(*config);
    if (!time.ok()) return time.status();
    config->facts.genesis_time = *time;
    auto schedule = ethereum::ConsensusSchedule::From(std::move(config->facts));
    if (!schedule.ok()) return InFile("config.yaml", schedule.status());
    chain.consensus = *std::move(schedule);
    chain.name = config->name;
    return absl::OkStatus();
  }

  // FailedPrecondition says that the folder is sound, but does not give what this layer needs.
  absl::Status ReadExecution(ethereum::Chain& chain) {
    auto genesis = ReadGenesis();
    if (!genesis.ok()) return genesis.status();
    if (!flags_.head_block.empty()) {
      genesis->facts.head_block = ParseQuantity(flags_.head_block);
      if (!genesis->facts.head_block) return Wrong("--head-block takes a block's number");
    }
    const KnownChain* known =
        FindKnown([&](const KnownChain& each) { return each.chain_id == genesis->chain_id; });
    const auto hash = GenesisHash(known, genesis->facts);
    if (!hash.ok()) return hash.status();
    genesis->facts.genesis_hash = *hash;
    chain.execution.emplace(std::move(genesis->facts));
    for (const std::string& note : genesis->notes) {
      Log(LogLevel::kWarning, PathOf("genesis.json") + ": " + note);
    }
    if (chain.name.empty() && known != nullptr) chain.name = known->name;
    if (chain.name.empty() && genesis->chain_id)
      chain.name = absl::StrCat("chain-", *genesis->chain_id);
    return absl::OkStatus();
  }

 private:
  absl::Status InFile(const char* file, const absl::Status& status) const {
    return {status.code(), absl::StrCat(PathOf(file), ": ", status.message())};
  }

  absl::StatusOr<std::string> TextOf(const char* file, size_t most) const {
    if (absl::Status status = CheckFileSize(PathOf(file), most); !status.ok()) return status;
    auto text = base::ReadTextFile(PathOf(file), most);
    if (!text.ok()) return Wrong(std::string(text.status().message()));
    if (text->starts_with("version https://git-lfs")) {
      return InFile(file, Wrong("it is a Git LFS pointer; `git lfs pull` fetches the file"));
    }
    return text;
  }

  // A small file may have been saved in any encoding. A large one is a program's, and is parsed as
  // it is read.
  absl::StatusOr<GenesisJson> ReadGenesis() const {
    constexpr const char* kFile = "genesis.json";
    const auto parse = [&](std::istream&& text) {
      auto genesis = ParseGenesisJson(text);
      return genesis.ok() ? genesis : InFile(kFile, genesis.status());
    };
    if (CheckFileSize(PathOf(kFile), base::kMaxFileSize).ok()) {
      auto text = TextOf(kFile, base::kMaxFileSize);
      if (!text.ok()) return text.status();
      return parse(std::istringstream(*std::move(text)));
    }
    const absl::Status size = CheckFileSize(PathOf(kFile), kMaxGenesisJsonSize);
    if (!size.ok()) return size;
    std::ifstream text(PathOf(kFile), std::ios::binary);
    if (!text) return Wrong("cannot read " + PathOf(kFile));
    return parse(std::move(text));
  }

  // What a file of one value holds. Empty if there is no such file.
  absl::StatusOr<std::string> ValueOf(const char* file) const {
    if (!Has(file)) return "";
    const auto text = TextOf(file, kMaxValueFileSize);
    if (!text.ok()) return text.status();
    const std::vector<base::ListEntry> entries = base::SplitList(*text);
    if (entries.size() > 1) return InFile(file, Wrong("it holds more than one value"));
    return entries.empty() ? "" : entries.front().text;
  }

  // A beacon state begins with the genesis time, in little-endian order, and the validators root.
  absl::Status ReadState() {
    no_state_ = "there is no genesis.ssz";
    if (!Has("genesis.ssz")) return absl::OkStatus();
    const auto start = base::ReadFileStart(PathOf("genesis.ssz"), 40);
    if (!start.ok()) return Wrong(std::string(start.status().message()));
    no_state_ = start->find("git-lfs") != std::string::npos
                    ? "genesis.ssz is a Git LFS pointer, which `git lfs pull` replaces"
                    : "genesis.ssz is not a beacon state";
    if (start->size() < 40) return absl::OkStatus();
    auto time = ToArray<8>(AsBytes(*start));
    std::ranges::reverse(time);
    if (LoadBigEndian(time) < kLatestTime) {
      state_ = {LoadBigEndian(time), ToArray<32>(AsBytes(*start).subspan(8))};
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Hash> ValidatorsRoot(const ConfigYaml& config) const {
    constexpr const char* kFile = "genesis_validators_root.txt";
    if (!flags_.validators_root.empty()) {
      return ParseHash("--genesis-validators-root", flags_.validators_root);
    }
    const auto text = ValueOf(kFile);
    if (!text.ok()) return text.status();
    if (!text->empty()) {
      auto root = ParseHash(PathOf(kFile), *text);
      if (!root.ok() || !state_ || state_->root == *root) return root;
      return InFile(kFile, Wrong("genesis.ssz has another root, so one is of another network"));
    }
    if (state_) return state_->root;
    const KnownChain* known = FindKnown([&](const KnownChain& each) {
      return each.consensus->facts().forks[0].version == config.facts.forks[0].version;
    });
    return Wrong(absl::StrCat(path_, " lacks the genesis validators root: ", no_state_,
                              ", and there is no ", kFile, "; give --genesis-validators-root",
                              known != nullptr
                                  ? ", which for " + known->name + " is 0x" +
                                        ToHex(known->consensus->facts().validators_root)
                                  : ", which a beacon node tells at /eth/v1/beacon/genesis"));
  }

  absl::StatusOr<uint64_t> GenesisTime(const ConfigYaml& config) const {
    if (!flags_.genesis_time.empty()) {
      const auto time = ParseQuantity(flags_.genesis_time);
      if (time && *time < kLatestTime) return *time;
      return Wrong("--genesis-time takes Unix seconds, such as 1606824023");
    }
    const Hash& root = config.facts.validators_root;
    if (state_ && state_->root == root) return state_->time;
    const KnownChain* known = FindKnown([&](const KnownChain& each) {
      const ethereum::ConsensusFacts& facts = each.consensus->facts();
      return facts.validators_root == root &&
             facts.forks[0].version == config.facts.forks[0].version;
    });
    if (known != nullptr) return known->consensus->facts().genesis_time;
    const std::string lack = absl::StrCat(
        path_, " lacks the genesis time: ", state_ ? "genesis.ssz has another root" : no_state_);
    if (!config.planned_genesis || *config.planned_genesis >= kLatestTime) {
      return Wrong(lack +
                   "; give --genesis-time, which a beacon node tells at /eth/v1/beacon/genesis");
    }
    Log(LogLevel::kWarning,
        absl::StrCat(lack, ". The guess is MIN_GENESIS_TIME + GENESIS_DELAY, ",
                     FormatUnixMs(*config.planned_genesis * 1000),
                     "; if the chain began at another time, give --genesis-time"));
    return *config.planned_genesis;
  }

  // A private chain may borrow a public one's ID, but hardly the block or time of its first fork.
  static bool BeginsAs(const KnownChain& known, const ethereum::ExecutionFacts& facts) {
    return ethereum::ExecutionSchedule(facts).phases()[0].id.next ==
           known.execution->phases()[0].id.next;
  }

  absl::StatusOr<Hash> GenesisHash(const KnownChain* known,
                                   const ethereum::ExecutionFacts& facts) const {
    constexpr const char* kFile = "deposit_contract_block_hash.txt";
    if (!flags_.genesis_hash.empty()) return ParseHash("--genesis-hash", flags_.genesis_hash);
    const auto block = ValueOf(Has("deposit_contract_block.txt") ? "deposit_contract_block.txt"
                                                                 : "deploy_block.txt");
    if (!block.ok()) return block.status();
    const auto text = ValueOf(kFile);
    if (!text.ok()) return text.status();
    if (ParseQuantity(*block) == 0U && !text->empty()) return ParseHash(PathOf(kFile), *text);
    if (known != nullptr && BeginsAs(*known, facts)) return known->execution->facts().genesis_hash;
    return absl::FailedPreconditionError(absl::StrCat(
        path_, " lacks the execution layer's genesis hash: ",
        text->empty() ? "there is no " : "deposit_contract_block.txt is not 0, so it is not in ",
        kFile,
        "; give --genesis-hash, the hash of block 0, which a node of the chain tells for "
        "eth_getBlockByNumber(\"0x0\", false), or in geth's console for eth.getBlock(0).hash"));
  }

  struct State {
    uint64_t time;
    Hash root;
  };

  const ChainFlags& flags_;
  std::string path_;
  std::optional<State> state_;
  std::string no_state_;  // Why there is none.
};

// With an old copy of a network's folder, a bootnode would serve only the nodes left behind.
void WarnIfOutdated(ChainFolder& folder, const FolderReader& reader) {
  const ethereum::Chain& chain = folder.chain;
  for (const KnownChain& known : ethereum::KnownChains()) {
    const auto check = [&](const char* file, const auto& schedule, const auto* our_last) {
      if (our_last == nullptr || our_last == &schedule.phases().back()) return;
      folder.warnings.push_back(absl::StrCat(reader.PathOf(file), " is out of date: it lacks ",
                                             known.name, "'s fork ", std::next(our_last)->name,
                                             "; fetch the folder again"));
    };
    if (chain.consensus) {
      check("config.yaml", *known.consensus,
            known.consensus->Find(chain.consensus->phases().back().digest));
    }
    if (chain.execution) {
      check("genesis.json", *known.execution,
            known.execution->Find(chain.execution->phases().back().id.hash));
    }
  }
}

absl::StatusOr<uint8_t> LayersFrom(const ChainFlags& flags, const FolderReader& reader) {
  using ethereum::kConsensus;
  using ethereum::kExecution;
  if (flags.layer == "consensus" || flags.layer == "cl") return kConsensus;
  if (flags.layer == "execution" || flags.layer == "el") return kExecution;
  if (flags.layer == "both") return kConsensus | kExecution;
  if (!flags.layer.empty()) return Wrong("--layer takes consensus, execution or both");
  const uint8_t present =
      (reader.Has("config.yaml") ? kConsensus : 0) | (reader.Has("genesis.json") ? kExecution : 0);
  if (present != 0) return present;
  return Wrong(
      flags.folder +
      (reader.Has(".") ? " has neither config.yaml nor genesis.json" : " is not a folder") +
      "; name a network's folder, such as a clone of eth-clients/hoodi");
}

}  // namespace

void ChainFlags::Declare(Command& command) {
  command.Text("--layer", "NAME", layer,
               "The Ethereum layer: consensus, execution or both; by default, those that the "
               "network's folder describes");
  command.Text("--genesis-time", "SECONDS", genesis_time,
               "The beacon chain's genesis as Unix time; it wins over the network's folder");
  command.Text("--genesis-validators-root", "HEX", validators_root,
               "The genesis validators root; it wins over the network's folder");
  command.Text("--genesis-hash", "HEX", genesis_hash,
               "The hash of the execution layer's block 0; it wins over the network's folder");
  command.Text("--head-block", "NUMBER", head_block,
               "A block that the chain has reached; without it, a bootnode's ENR has every fork "
               "by block as passed");
}

void ChainFlags::DeclareWithFolder(Command& command, const char* help) {
  command.Text("--network", "DIR", folder, help);
  command.Switch("--skip-network-bootnodes", skip_bootnodes,
                 "Contact none of the bootnodes that the --network folder lists");
  Declare(command);
}

absl::Status ChainFlags::CheckNoneGiven() const {
  const char* flag = skip_bootnodes             ? "--skip-network-bootnodes"
                     : !layer.empty()           ? "--layer"
                     : !genesis_time.empty()    ? "--genesis-time"
                     : !validators_root.empty() ? "--genesis-validators-root"
                     : !genesis_hash.empty()    ? "--genesis-hash"
                     : !head_block.empty()      ? "--head-block"
                                                : nullptr;
  return flag == nullptr ? absl::OkStatus() : Wrong(absl::StrCat(flag, " needs --network"));
}

ChainFolder ChainFolder::Read(const ChainFlags& flags) {
  FolderReader reader(flags);
  const auto layers = LayersFrom(flags, reader);
  ChainFolder folder{.status = layers.status()};
  if (!layers.ok()) return folder;
  if ((*layers & ethereum::kConsensus) != 0)
    folder.status.Update(reader.ReadConsensus(folder.chain));
  const absl::Status execution =
      (*layers & ethereum::kExecution) != 0 ? reader.ReadExecution(folder.chain) : absl::OkStatus();
  const bool asked_for =
      !flags.layer.empty() || !flags.genesis_hash.empty() || !flags.head_block.empty();
  if (absl::IsFailedPrecondition(execution) && folder.chain.consensus && !asked_for) {
    folder.warnings.push_back(absl::StrCat("only the consensus layer is served. ",
                                           execution.message(),
                                           ". --layer consensus ends this warning"));
  } else if (!execution.ok()) {
    folder.status.Update(Wrong(std::string(execution.message())));
  }
  WarnIfOutdated(folder, reader);
  for (const std::string& warning : folder.warnings) Log(LogLevel::kWarning, warning);
  if (folder.chain.name.empty()) folder.chain.name = "unnamed";
  for (const char* file : kBootnodeFiles) {
    if (reader.Has(file)) folder.bootnode_files.push_back(reader.PathOf(file));
  }
  return folder;
}

ChainFolder ChainFolder::Reread(const ChainFlags& flags, const ethereum::Chain& before) {
  ChainFolder folder = Read(flags);
  if ((before.consensus && !folder.chain.consensus) ||
      (before.execution && !folder.chain.execution)) {
    folder.status.Update(absl::NotFoundError(flags.folder + " no longer describes a layer"));
  }
  return folder;
}

absl::Status CheckFileSize(const std::string& path, size_t most) {
  struct stat file {};
  if (stat(path.c_str(), &file) != 0 || std::cmp_less_equal(file.st_size, most)) {
    return absl::OkStatus();
  }
  const bool large = most >= 1 << 20;
  return Wrong(absl::StrCat(path, " is over the limit of ", most >> (large ? 20 : 10),
                            large ? " MB" : " KB"));
}

std::string FormatUnixMs(uint64_t unix_ms) {
  if (unix_ms / 1000 >= kLatestTime) return "never";
  return absl::FormatTime("%Y-%m-%d %H:%M:%E*S UTC", absl::FromUnixMillis(unix_ms),
                          absl::UTCTimeZone());
}

uint64_t UnixMsNow() { return absl::ToUnixMillis(absl::Now()); }

}  // namespace kadgate::tools
