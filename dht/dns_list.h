// Reads a DNS node list (EIP-1459) and those that it links to, through a resolver that it is given.

#ifndef KADGATE_DHT_DNS_LIST_H_
#define KADGATE_DHT_DNS_LIST_H_

#include <set>

#include "crypto/random.h"
#include "dht/scheduler.h"
#include "wire/dns_tree.h"

namespace kadgate::dht {

// The highest sequence number seen for each list, by its URL.
using ListVersions = std::map<std::string, uint64_t>;

struct DnsList {
  wire::TreeLink link;

  // Unavailable if DNS has no such list or is silent. PermissionDenied if the list is refused.
  absl::Status status;

  uint64_t seq = 0;
  std::vector<Record> records;  // None unless the status is OK.

  // Entries that DNS did not give, and why the first was not. The others are still under the root.
  size_t unread_entries = 0;
  absl::Status first_gap;

  size_t invalid_records = 0;  // Signed into the list, but not records that we can verify.
};

// Adds the sequence number of each list that has passed.
void NoteVersions(const std::vector<DnsList>& lists, ListVersions& versions);

// Destroying it cancels it.
class DnsListReader {
 public:
  // Gets the TXT records of a name, and calls back once, never from within the call.
  using Texts = absl::StatusOr<std::vector<std::string>>;
  using Query = std::function<void(const std::string& name, std::function<void(Texts)>)>;

  // Whoever signs a list decides how far it goes on.
  static constexpr size_t kMaxLists = 64;
  static constexpr size_t kMaxEntriesInList = 250'000;

  struct Options {
    ListVersions seen;  // A root below these is refused.

    // Stops at about this many records of each list, taken from random branches.
    size_t enough = SIZE_MAX;

    bool follow_links = true;
  };

  // `done` gets `first`, and then the lists that it leads to, each once.
  DnsListReader(const wire::TreeLink& first, Options options, Query query, crypto::Random& random,
                std::function<void(std::vector<DnsList>)> done);

 private:
  enum class Subtree : uint8_t { kRecords, kLinks };
  using Place = std::pair<Subtree, std::string>;

  void Next();
  absl::Status OnRoot(const std::vector<std::string>& texts);
  absl::Status OnEntry(const Place& place, const Texts& answer);
  absl::Status Want(Subtree subtree, std::vector<std::string> hashes);
  void Ask(const std::string& name, std::function<absl::Status(const Texts&)> read);
  void EndList();

  const Options options_;
  const Query query_;
  crypto::Random& random_;
  const std::function<void(std::vector<DnsList>)> done_;
  std::vector<DnsList> lists_;

  // Of the list that is being read.
  size_t current_ = 0;
  bool root_asked_ = false;
  std::vector<Place> wanted_;  // The last is next.
  std::set<Place> met_;
  std::vector<wire::TreeLink> links_;
  size_t in_flight_ = 0;
  size_t gaps_in_a_row_ = 0;

  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_DNS_LIST_H_
