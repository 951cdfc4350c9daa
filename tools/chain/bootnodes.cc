#include "tools/chain/bootnodes.h"

#include "absl/strings/str_cat.h"
#include "ethereum/known.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

// A node starts from 1,024 bootnodes at most, and a record has up to 404 characters.
constexpr size_t kMaxBootnodeFileSize = 512 << 10;
constexpr size_t kMaxProblemsShown = 10;

// ethpandaops/ethereum-genesis-generator, which Kurtosis runs, writes a record of this node into
// every folder unless BEACON_STATIC_ENR is set. It is one of Sepolia's bootnodes, on a public host.
bool IsPlaceholder(const NodeId& id) {
  return id.ToString() == "233508653b08d9563f5d9404d36041507a86822fb079e8f325a66197139e612e";
}

// A shadow fork has Sepolia's execution genesis, so the consensus layer decides where there is one.
bool IsSepolia(const ethereum::Chain& chain) {
  const auto& sepolia =
      *std::ranges::find(ethereum::KnownChains(), "sepolia", &ethereum::Chain::name);
  if (chain.consensus) return sepolia.consensus->Find(chain.consensus->phases()[0].digest);
  return chain.execution && sepolia.execution->Find(chain.execution->phases()[0].id.hash);
}

bool ErasePlaceholder(RecordList& list) {
  const auto is_record = [](const Record& record) { return IsPlaceholder(record.id()); };
  const auto is_url = [](const wire::NodeUrl& url) { return IsPlaceholder(url.id()); };
  return std::erase_if(list.records, is_record) + std::erase_if(list.urls, is_url) != 0;
}

std::string CountOf(size_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace

std::string BootnodeFile::Summary() const {
  std::string given = list.records.empty() ? "" : CountOf(list.records.size(), "ENR");
  if (!list.urls.empty()) {
    absl::StrAppend(&given, given.empty() ? "" : " and ",
                    CountOf(list.urls.size(), "enode:// URL"));
  }
  return absl::StrCat(
      path, " gives ", given.empty() ? "no bootnodes" : given,
      had_placeholder ? "; the genesis generator's placeholder, a bootnode of Sepolia, is skipped"
                      : "");
}

std::vector<BootnodeFile> ReadBootnodes(const std::vector<std::string>& paths,
                                        const ethereum::Chain& chain) {
  std::vector<BootnodeFile> files;
  for (const std::string& path : paths) {
    RecordList list{.takes_urls = true};
    absl::Status status = CheckFileSize(path, kMaxBootnodeFileSize);
    if (status.ok()) status = list.Read(path, Crawled::kLive);
    if (list.problems.size() > kMaxProblemsShown) {
      const size_t more = list.problems.size() - kMaxProblemsShown;
      list.problems.resize(kMaxProblemsShown);
      list.problems.push_back(absl::StrCat(path, " has ", more, " more entries that are wrong"));
    }
    if (!status.ok()) list.problems.emplace_back(status.message());
    // Sepolia's own folder lists that node among others.
    const bool is_meant = list.records.size() + list.urls.size() > 1 && IsSepolia(chain);
    const bool had_placeholder = !is_meant && ErasePlaceholder(list);
    files.push_back({path, std::move(list), had_placeholder});
  }
  return files;
}

RecordList BootnodesToJoin(const ChainFlags& flags, const std::vector<std::string>& paths,
                           const ethereum::Chain& chain) {
  RecordList all;
  if (flags.skip_bootnodes) {
    Log(LogLevel::kInfo, "--network: the folder's bootnodes are skipped");
    return all;
  }
  for (const BootnodeFile& file : ReadBootnodes(paths, chain)) {
    const RecordList& list = file.list;
    for (const std::string& fault : list.problems) Log(LogLevel::kWarning, "--network: " + fault);
    Log(LogLevel::kInfo, "--network: " + file.Summary());
    all.records.insert(all.records.end(), list.records.begin(), list.records.end());
    all.urls.insert(all.urls.end(), list.urls.begin(), list.urls.end());
  }
  return all;
}

void AddFolderBootnodes(const RecordList& list, Node& node) {
  if (list.records.empty() && list.urls.empty()) return;
  const auto dialable = [&](const Record& record) { return node.EndpointOf(record).ok(); };
  if (list.urls.empty() && std::ranges::none_of(list.records, dialable)) {
    Log(LogLevel::kWarning, "--network: this node can dial none of the folder's bootnodes");
  }
  node.AddBootnodes(list.records);
  if (const absl::Status status = node.AddBootnodeUrls(list.UrlTexts()); !status.ok()) {
    Log(LogLevel::kWarning, absl::StrCat("--network: ", status.message()));
  }
}

}  // namespace kadgate::tools
