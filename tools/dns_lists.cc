#include "tools/dns_lists.h"

#include <sys/stat.h>
#include <unistd.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/files.h"
#include "dht/dns_list.h"
#include "io/resolver.h"
#include "tools/event_loop.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr std::string_view kStateHeader = "kadgate-dns-state 1";

// Several times a bucket, since many of a list's nodes may be gone.
constexpr size_t kSampleSize = 128;

absl::StatusOr<dht::ListVersions> LoadVersions(const std::string& path) {
  dht::ListVersions versions;
  if (path.empty()) return versions;
  const auto lines = base::ReadListFile(path);
  if (absl::IsNotFound(lines.status())) return versions;
  if (!lines.ok()) return absl::InvalidArgumentError(lines.status().message());
  for (const base::ListEntry& line : *lines) {
    const bool first = &line == &lines->front();
    const std::vector<std::string> words = absl::StrSplit(line.text, ' ', absl::SkipEmpty());
    if (first ? line.text != kStateHeader
              : words.size() != 2 || !absl::SimpleAtoi(words[1], &versions[words[0]])) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ":", line.line, ": expected ",
                       first ? "\"" + std::string(kStateHeader) + "\"" : "a URL and a number",
                       "; remove the file to forget the lists' sequence numbers"));
    }
  }
  return versions;
}

absl::Status SaveVersions(const std::string& path, const dht::ListVersions& versions) {
  std::string text = std::string(kStateHeader) + "\n";
  for (const auto& [url, seq] : versions) absl::StrAppend(&text, url, " ", seq, "\n");
  // It may be the first file of a data directory, which will hold a key.
  for (size_t slash = 0; (slash = path.find('/', slash + 1)) != std::string::npos;) {
    mkdir(path.substr(0, slash).c_str(), 0700);
  }
  return base::WriteFileAtomically(path, text);
}

absl::StatusOr<std::vector<dht::DnsList>> Read(const wire::TreeLink& link,
                                               const std::string& server,
                                               dht::DnsListReader::Options options) {
  EventLoop loop;
  const auto resolver = io::Resolver::Create(loop.get(), server);
  if (!resolver.ok()) return resolver.status();
  crypto::SystemRandom random;
  std::vector<dht::DnsList> lists;
  const dht::DnsListReader reader(
      link, std::move(options),
      [&](const std::string& name, auto done) { (*resolver)->Texts(name, std::move(done)); },
      random,
      [&](std::vector<dht::DnsList> read) {
        lists = std::move(read);
        loop.Stop();
      });
  if (absl::Status status = loop.Run(); !status.ok()) return status;
  return lists;
}

}  // namespace

void DnsFlags::Declare(Command& command) {
  command.Text("--resolver", "IP[:PORT]", resolver,
               "The DNS server for enrtree:// lists, in place of the system's");
  command.Text("--dns-state", "FILE", state_file,
               "Remember each list's sequence number here, and refuse older versions");
}

void DnsFlags::UseDataDir(const std::string& data_dir) {
  if (data_dir.empty()) return;
  if (state_file.empty()) state_file = data_dir + "/dns-state";
  may_have_peers = access(state_file.c_str(), F_OK) == 0;
}

absl::StatusOr<ListedNodes> FetchDnsList(const std::string& url, const DnsFlags& flags,
                                         ListScope scope) {
  const auto link = wire::TreeLink::Parse(url);
  if (!link.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(Printable(url), ": ", link.status().message()));
  }
  const auto seen = LoadVersions(flags.state_file);
  if (!seen.ok()) return seen.status();
  const auto lists = Read(*link, flags.resolver,
                          {.seen = *seen,
                           .enough = scope == ListScope::kSample ? kSampleSize : SIZE_MAX,
                           .follow_links = scope != ListScope::kOneList});
  if (!lists.ok()) return lists.status();

  ListedNodes nodes;
  dht::ListVersions versions = *seen;
  for (const dht::DnsList& list : *lists) {
    const std::string name = "DNS list " + list.link.domain;
    if (!list.status.ok()) {
      const char* verb = absl::IsUnavailable(list.status) ? "cannot read " : "refused ";
      nodes.failures.emplace_back(list.status.code(),
                                  absl::StrCat(verb, name, ": ", list.status.message()));
      continue;
    }
    versions[list.link.ToString()] = list.seq;
    nodes.records.insert(nodes.records.end(), list.records.begin(), list.records.end());
    Log(LogLevel::kInfo, absl::StrCat(name, ": ", list.records.size(), " records, seq ", list.seq));
    if (list.invalid_records > 0) {
      Log(LogLevel::kWarning,
          absl::StrCat(name, ": passed over ", list.invalid_records, " invalid records"));
    }
  }
  std::ranges::sort(nodes.records, [](const Record& a, const Record& b) {
    return a.id() != b.id() ? a.id() < b.id() : a.seq() > b.seq();
  });
  nodes.records.erase(std::ranges::unique(nodes.records, {}, &Record::id).begin(),
                      nodes.records.end());
  if (!flags.state_file.empty() && versions != *seen) {
    if (absl::Status status = SaveVersions(flags.state_file, versions); !status.ok()) return status;
  }
  return nodes;
}

absl::Status AddBootnodeLists(const std::vector<std::string>& urls, const DnsFlags& flags,
                              std::vector<Record>& bootnodes) {
  std::vector<absl::Status> failures;
  for (const std::string& url : urls) {
    auto nodes = FetchDnsList(url, flags, ListScope::kSample);
    if (!nodes.ok()) return nodes.status();
    bootnodes.insert(bootnodes.end(), nodes->records.begin(), nodes->records.end());
    failures.insert(failures.end(), nodes->failures.begin(), nodes->failures.end());
    if (nodes->records.empty() && nodes->failures.empty()) {
      failures.push_back(absl::NotFoundError(url + " holds no record"));
    }
  }
  const bool fatal = bootnodes.empty() && !flags.may_have_peers;
  for (const absl::Status& failure : failures) {
    if (fatal && &failure == &failures.back()) return failure;
    Log(LogLevel::kWarning, std::string(failure.message()));
  }
  return absl::OkStatus();
}

}  // namespace kadgate::tools
