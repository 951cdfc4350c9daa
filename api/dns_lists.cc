#include "api/dns_lists.h"

#include "absl/strings/str_cat.h"
#include "dht/engine.h"
#include "io/dns_state.h"
#include "io/resolver.h"
#include "io/watchers.h"
#include "kadgate/dns_list.h"

namespace kadgate {
namespace {

using Query = dht::DnsListReader::Query;

absl::StatusOr<wire::TreeLink> ParseUrl(const std::string& url) {
  auto link = wire::TreeLink::Parse(url);
  if (link.ok()) return link;
  return absl::InvalidArgumentError(absl::StrCat(Printable(url), ": ", link.status().message()));
}

// The query owns its resolver.
absl::StatusOr<Query> OpenResolver(uv_loop_t* loop, const std::string& server) {
  auto made = io::Resolver::Create(loop, server);
  if (!made.ok()) return made.status();
  return [resolver = std::shared_ptr(*std::move(made))](const std::string& name, auto done) {
    resolver->Texts(name, std::move(done));
  };
}

DnsList Merged(const std::vector<dht::DnsList>& lists, const LogCallback& log) {
  DnsList all;
  for (const dht::DnsList& list : lists) {
    const std::string name = "DNS list " + list.link.domain;
    if (!list.status.ok()) {
      const char* verb = absl::IsUnavailable(list.status) ? "cannot read " : "refused ";
      all.failures.emplace_back(list.status.code(),
                                absl::StrCat(verb, name, ": ", list.status.message()));
      continue;
    }
    all.records.insert(all.records.end(), list.records.begin(), list.records.end());
    if (list.unread_entries > 0) {
      all.failures.push_back(absl::UnavailableError(absl::StrCat(
          "cannot read all of ", name, ": ", list.first_gap.message(),
          list.unread_entries > 1 ? absl::StrCat(" (", list.unread_entries, " entries in all)")
                                  : "")));
    }
    if (!log) continue;
    log(LogLevel::kInfo, absl::StrCat(name, ": ", list.records.size(), " records, seq ", list.seq));
    if (list.invalid_records > 0) {
      log(LogLevel::kWarning,
          absl::StrCat(name, ": passed over ", list.invalid_records, " invalid records"));
    }
  }
  std::ranges::sort(all.records, [](const Record& a, const Record& b) {
    return a.id() != b.id() ? a.id() < b.id() : a.seq() > b.seq();
  });
  all.records.erase(std::ranges::unique(all.records, {}, &Record::id).begin(), all.records.end());
  return all;
}

// Adds to what the file holds, which other lists may share.
absl::Status SaveVersionsOf(const std::vector<dht::DnsList>& lists, const std::string& path) {
  if (path.empty()) return absl::OkStatus();
  const auto before = io::LoadVersions(path);
  if (!before.ok()) return before.status();
  dht::ListVersions after = *before;
  dht::NoteVersions(lists, after);
  return after == *before ? absl::OkStatus() : io::SaveVersions(path, after);
}

absl::StatusOr<std::vector<dht::DnsList>> ReadOn(uv_loop_t* loop, const wire::TreeLink& link,
                                                 const DnsListOptions& options) {
  const auto seen = io::LoadVersions(options.dns.state_file);
  if (!seen.ok()) return seen.status();
  auto query = OpenResolver(loop, options.dns.resolver);
  if (!query.ok()) return query.status();
  crypto::SystemRandom random;
  std::vector<dht::DnsList> lists;
  const dht::DnsListReader reader(
      link, {*seen, options.enough == 0 ? SIZE_MAX : options.enough, options.follow_links},
      *std::move(query), random, [&](std::vector<dht::DnsList> read) {
        lists = std::move(read);
        uv_stop(loop);
      });
  uv_run(loop, UV_RUN_DEFAULT);
  return lists;
}

}  // namespace

absl::StatusOr<DnsList> DnsList::Read(const std::string& url, const DnsListOptions& options) {
  const auto link = ParseUrl(url);
  if (!link.ok()) return link.status();
  uv_loop_t loop;
  if (uv_loop_init(&loop) != 0) return absl::ResourceExhaustedError("too many open files for DNS");
  const auto lists = ReadOn(&loop, *link, options);
  uv_run(&loop, UV_RUN_DEFAULT);  // Closes the resolver's handles.
  uv_loop_close(&loop);
  if (!lists.ok()) return lists.status();
  DnsList all = Merged(*lists, options.log);
  if (absl::Status status = SaveVersionsOf(*lists, options.dns.state_file); !status.ok())
    return status;
  return all;
}

absl::StatusOr<std::unique_ptr<dht::DnsSeeds>> api::FollowDnsLists(const NodeOptions& options,
                                                                   uv_loop_t* loop,
                                                                   dht::Engine& engine,
                                                                   std::function<void()> on_read) {
  if (options.dns_lists.empty()) return nullptr;
  dht::DnsSeeds::Options settings;
  for (const std::string& url : options.dns_lists) {
    const auto link = ParseUrl(url);
    if (!link.ok()) return link.status();
    settings.links.push_back(*link);
  }
  DnsOptions dns = options.dns;
  if (dns.state_file.empty() && !options.data_dir.empty()) {
    dns.state_file = options.data_dir + "/dns-state";
  }
  const auto seen = io::LoadVersions(dns.state_file);
  if (!seen.ok()) return seen.status();
  settings.seen = *seen;
  if (const auto trial = OpenResolver(loop, dns.resolver);
      absl::IsInvalidArgument(trial.status())) {
    return trial.status();
  }

  const dht::Environment& env = engine.env();
  settings.open_resolver = [loop, dns, &env]() -> Query {
    auto query = OpenResolver(loop, dns.resolver);
    if (query.ok()) return *std::move(query);
    return [&env, status = query.status()](const std::string& /*name*/, auto done) {
      env.scheduler.Post({}, [status, done] { done(status); });
    };
  };
  // A node that tries every few seconds says only what is new.
  settings.on_read = [dns, &env, on_read = std::move(on_read),
                      said = std::set<std::string>()](const auto& lists) mutable {
    const std::set<std::string> before = std::exchange(said, {});
    const auto say = [&](LogLevel level, std::string_view text) {
      const std::string& line = *said.emplace(text).first;
      if (!before.contains(line)) env.Log(level, line);
    };
    std::vector<absl::Status> failures = Merged(lists, say).failures;
    failures.push_back(SaveVersionsOf(lists, dns.state_file));
    for (const absl::Status& failure : failures) {
      if (!failure.ok()) say(LogLevel::kWarning, std::string(failure.message()));
    }
    on_read();
  };
  return std::make_unique<dht::DnsSeeds>(engine, std::move(settings));
}

}  // namespace kadgate
