#include "dht/dns_list.h"

#include "absl/strings/str_cat.h"

namespace kadgate::dht {
namespace {

// Resolvers turn away a client that has many more open.
constexpr size_t kMaxInFlight = 16;

// Then the resolver has gone, and each further question would only wait out its timeout.
constexpr size_t kMaxGapsInARow = 2 * kMaxInFlight;

absl::Status Refused(const std::string& cause) { return absl::PermissionDeniedError(cause); }

}  // namespace

void NoteVersions(const std::vector<DnsList>& lists, ListVersions& versions) {
  for (const DnsList& list : lists) {
    if (list.status.ok()) versions[list.link.ToString()] = list.seq;
  }
}

DnsListReader::DnsListReader(const wire::TreeLink& first, Options options, Query query,
                             crypto::Random& random, std::function<void(std::vector<DnsList>)> done)
    : options_(std::move(options)),
      query_(std::move(query)),
      random_(random),
      done_(std::move(done)),
      lists_{{first}} {
  Next();
}

void DnsListReader::Next() {
  const DnsList& list = lists_[current_];
  if (!std::exchange(root_asked_, true)) {
    return Ask(list.link.domain,
               [this](const Texts& texts) { return texts.ok() ? OnRoot(*texts) : texts.status(); });
  }
  while (list.status.ok() && !wanted_.empty() && in_flight_ < kMaxInFlight) {
    const Place place = std::move(wanted_.back());
    wanted_.pop_back();
    if (place.first == Subtree::kRecords && list.records.size() >= options_.enough) continue;
    Ask(place.second + "." + list.link.domain,
        [this, place](const auto& texts) { return OnEntry(place, texts); });
  }
  if (in_flight_ == 0) EndList();
}

void DnsListReader::Ask(const std::string& name, std::function<absl::Status(const Texts&)> read) {
  ++in_flight_;
  query_(name, lifetime_.Guard([this, read = std::move(read)](const Texts& texts) {
    --in_flight_;
    lists_[current_].status.Update(read(texts));
    Next();
  }));
}

absl::Status DnsListReader::OnRoot(const std::vector<std::string>& texts) {
  DnsList& list = lists_[current_];
  absl::Status problem = absl::UnavailableError("the domain has no enrtree-root:v1 TXT record");
  std::optional<wire::TreeRoot> newest;
  for (const std::string& text : texts) {
    if (!text.starts_with(wire::kTreeRootPrefix)) continue;
    const auto root = wire::TreeRoot::Parse(text, list.link.key);
    if (!root.ok()) problem = Refused(std::string(root.status().message()));
    if (root.ok() && (!newest || root->seq > newest->seq)) newest = *root;
  }
  if (!newest) return problem;
  const auto seen = options_.seen.find(list.link.ToString());
  if (seen != options_.seen.end() && newest->seq < seen->second) {
    return Refused(absl::StrCat("its sequence number is ", newest->seq, ", but ", seen->second,
                                " has been seen; this is an old version"));
  }
  list.seq = newest->seq;
  absl::Status status = Want(Subtree::kRecords, {newest->records});
  if (options_.follow_links) status.Update(Want(Subtree::kLinks, {newest->links}));
  return status;
}

absl::Status DnsListReader::OnEntry(const Place& place, const Texts& answer) {
  DnsList& list = lists_[current_];
  const std::string name = "entry " + place.second;
  if (!answer.ok() || answer->empty()) {
    ++list.unread_entries;
    list.first_gap.Update(answer.ok() ? absl::UnavailableError(name + " is missing")
                                      : answer.status());
    if (++gaps_in_a_row_ >= kMaxGapsInARow)
      list.unread_entries += std::exchange(wanted_, {}).size();
    return absl::OkStatus();
  }
  gaps_in_a_row_ = 0;
  const std::vector<std::string>& texts = *answer;
  const auto text = std::ranges::find_if(
      texts, [&](const std::string& each) { return wire::MatchesTreeHash(place.second, each); });
  if (text == texts.end()) return Refused(name + " does not match its hash");

  const bool wants_records = place.first == Subtree::kRecords;
  auto entry = wire::ParseTreeEntry(*text);
  if (!entry.ok() && wants_records && text->starts_with("enr:")) {
    ++list.invalid_records;
    return absl::OkStatus();
  }
  if (!entry.ok()) return Refused(absl::StrCat(name, ": ", entry.status().message()));
  if (auto* branch = std::get_if<wire::TreeBranch>(&*entry)) {
    return Want(place.first, std::move(branch->children));
  }
  if (const auto* record = std::get_if<Record>(&*entry)) {
    if (!wants_records) return Refused(name + " is a record among the links");
    list.records.push_back(*record);
  } else {
    if (wants_records) return Refused(name + " is a link among the records");
    links_.push_back(std::get<wire::TreeLink>(*entry));
  }
  return absl::OkStatus();
}

absl::Status DnsListReader::Want(Subtree subtree, std::vector<std::string> hashes) {
  for (size_t left = hashes.size(); left > 0; --left) {
    std::swap(hashes[left - 1], hashes[random_.Below(left)]);
    const Place place{subtree, hashes[left - 1]};
    if (met_.insert(place).second) wanted_.push_back(place);
  }
  if (met_.size() <= kMaxEntriesInList) return absl::OkStatus();
  return Refused(absl::StrCat("it has more than ", kMaxEntriesInList, " entries"));
}

void DnsListReader::EndList() {
  if (!lists_[current_].status.ok()) {
    lists_[current_].records.clear();
    links_.clear();
  }
  for (const wire::TreeLink& link : std::exchange(links_, {})) {
    const auto is_same = [&](const DnsList& list) {
      return list.link.ToString() == link.ToString();
    };
    if (lists_.size() > kMaxLists || std::ranges::any_of(lists_, is_same)) continue;
    lists_.push_back({link});
  }
  wanted_.clear();
  met_.clear();
  root_asked_ = false;
  gaps_in_a_row_ = 0;
  if (++current_ == kMaxLists && current_ < lists_.size()) {
    lists_[current_++].status =
        Refused(absl::StrCat("links lead to more than ", kMaxLists, " lists"));
  }
  if (current_ < lists_.size()) return Next();
  const auto done = done_;  // It may destroy us.
  done(std::move(lists_));
}

}  // namespace kadgate::dht
