#include "tools/dns_lists.h"

#include "tools/output.h"

namespace kadgate::tools {
namespace {

// Several times a bucket, since many of a list's nodes may be gone.
constexpr size_t kSampleSize = 128;

}  // namespace

void DnsFlags::Declare(Command& command) {
  command.Text("--resolver", "IP[:PORT]", resolver,
               "The DNS server for enrtree:// lists and names, in place of the system's");
  command.Text("--dns-state", "FILE", state_file,
               "Remember each list's sequence number here, and refuse older versions");
}

absl::Status AddBootnodeLists(const std::vector<std::string>& urls, const DnsFlags& flags,
                              RecordList& bootnodes) {
  std::vector<absl::Status> failures;
  for (const std::string& url : urls) {
    auto nodes = DnsList::Read(url, {.dns = flags, .enough = kSampleSize, .log = Log});
    if (!nodes.ok()) return nodes.status();
    bootnodes.records.insert(bootnodes.records.end(), nodes->records.begin(), nodes->records.end());
    failures.insert(failures.end(), nodes->failures.begin(), nodes->failures.end());
    if (nodes->records.empty() && nodes->failures.empty()) {
      failures.push_back(absl::NotFoundError(url + " holds no record"));
    }
  }
  const bool fatal = bootnodes.records.empty() && bootnodes.urls.empty();
  for (const absl::Status& failure : failures) {
    if (fatal && &failure == &failures.back()) return failure;
    Log(LogLevel::kWarning, std::string(failure.message()));
  }
  return absl::OkStatus();
}

}  // namespace kadgate::tools
