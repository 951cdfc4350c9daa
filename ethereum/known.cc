#include "ethereum/known.h"

namespace kadgate::ethereum {
namespace {

// Forks that came with genesis are left out, but for the last.
struct BeaconFork {
  const char* name;
  uint32_t version;
  uint64_t epoch;
};

struct ExecutionFork {
  const char* name;
  uint64_t at;
};

crypto::Hash HashFrom(const char* hex) { return ToArray<32>(FromHex(hex).value()); }

ConsensusSchedule Beacon(uint64_t genesis_time, const char* root,
                         std::initializer_list<BeaconFork> forks, uint64_t bpo1, uint64_t bpo2) {
  ConsensusFacts facts{.genesis_time = genesis_time,
                       .validators_root = HashFrom(root),
                       .epoch_ms = 32 * 12'000,
                       .blob_schedule = {{bpo1, 15}, {bpo2, 21}},
                       .max_blobs_electra = 9};
  for (const BeaconFork& fork : forks) {
    facts.forks.push_back({fork.name, {}, fork.epoch});
    StoreBigEndian(fork.version, facts.forks.back().version);
  }
  return ConsensusSchedule::From(std::move(facts)).value();
}

ExecutionSchedule Execution(const char* hash, std::initializer_list<ExecutionFork> blocks,
                            std::initializer_list<ExecutionFork> times) {
  ExecutionFacts facts{.genesis_hash = HashFrom(hash)};
  for (const auto& [name, at] : blocks) facts.block_forks.push_back({name, at});
  for (const auto& [name, at] : times) facts.time_forks.push_back({name, at});
  return ExecutionSchedule(std::move(facts));
}

KnownChain Mainnet() {
  return {{"mainnet",
           Beacon(1606824023, "4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95",
                  {{"phase0", 0x00000000, 0},
                   {"altair", 0x01000000, 74240},
                   {"bellatrix", 0x02000000, 144896},
                   {"capella", 0x03000000, 194048},
                   {"deneb", 0x04000000, 269568},
                   {"electra", 0x05000000, 364032},
                   {"fulu", 0x06000000, 411392}},
                  412672, 419072),
           Execution("d4e56740f876aef8c010b86a40d5f56745a118d0906a34e69aec8c0db1cb8fa3",
                     {{"homestead", 1150000},
                      {"daofork", 1920000},
                      {"eip150", 2463000},
                      {"eip158", 2675000},
                      {"byzantium", 4370000},
                      {"petersburg", 7280000},
                      {"istanbul", 9069000},
                      {"muirglacier", 9200000},
                      {"berlin", 12244000},
                      {"london", 12965000},
                      {"arrowglacier", 13773000},
                      {"grayglacier", 15050000}},
                     {{"shanghai", 1681338455},
                      {"cancun", 1710338135},
                      {"prague", 1746612311},
                      {"osaka", 1764798551},
                      {"bpo1", 1765290071},
                      {"bpo2", 1767747671}})},
          1};
}

KnownChain Sepolia() {
  return {{"sepolia",
           Beacon(1655733600, "d8ea171f3c94aea21ebc42a1ed61052acf3f9209c00e4efbaaddac09ed9b8078",
                  {{"phase0", 0x90000069, 0},
                   {"altair", 0x90000070, 50},
                   {"bellatrix", 0x90000071, 100},
                   {"capella", 0x90000072, 56832},
                   {"deneb", 0x90000073, 132608},
                   {"electra", 0x90000074, 222464},
                   {"fulu", 0x90000075, 272640},
                   {"gloas", 0x90000076, 353024}},
                  274176, 275712),
           Execution("25a5cc106eea7138acab33231d7160d69cb777ee0c2c553fcddf5138993e6dd9",
                     {{"london", 0}, {"mergenetsplit", 1735371}},
                     {{"shanghai", 1677557088},
                      {"cancun", 1706655072},
                      {"prague", 1741159776},
                      {"osaka", 1760427360},
                      {"bpo1", 1761017184},
                      {"bpo2", 1761607008},
                      {"amsterdam", 1791294816}})},
          11155111};
}

KnownChain Hoodi() {
  return {{"hoodi",
           Beacon(1742213400, "212f13fc4df078b6cb7db228f1c8307566dcecf900867401a92023d7ba99cb5f",
                  {{"phase0", 0x10000910, 0},
                   {"deneb", 0x50000910, 0},
                   {"electra", 0x60000910, 2048},
                   {"fulu", 0x70000910, 50688}},
                  52480, 54016),
           Execution("bbe312868b376a3001692a646dd2d7d1e4406380dfd86b98aa8a34d1557c971b", {},
                     {{"cancun", 0},
                      {"prague", 1742999832},
                      {"osaka", 1761677592},
                      {"bpo1", 1762365720},
                      {"bpo2", 1762955544}})},
          560048};
}

}  // namespace

const std::vector<KnownChain>& KnownChains() {
  static const std::vector<KnownChain> chains = {Mainnet(), Sepolia(), Hoodi()};
  return chains;
}

}  // namespace kadgate::ethereum
