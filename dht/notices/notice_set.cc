#include "dht/notices/notice_set.h"

#include "crypto/hash.h"

namespace kadgate::dht {
namespace {

// Not of the bytes: anybody can alter an ECDSA signature, and would fill every book with copies.
NoticeId IdOf(const wire::Notice& notice) {
  return ToArray<sizeof(NoticeId)>(crypto::Sha256({notice.series, notice.rank}));
}

}  // namespace

NoticeId Xor(NoticeId a, const NoticeId& b) {
  for (size_t i = 0; i < a.size(); ++i) a[i] ^= b[i];
  return a;
}

NoticeSet::NoticeSet(const Environment& env, Authenticator& authenticator)
    : env_(env), authenticator_(authenticator), plugin_(authenticator.name()) {
  if (NoticeStore* notice_store = authenticator_.notice_store()) set_aside_ = notice_store->Load();
  Review();
}

absl::StatusOr<NoticeId> NoticeSet::Add(ByteView bytes) {
  auto notice = authenticator_.JudgeNotice(bytes);
  if (!notice.ok()) return notice.status();
  if (const NoticeId id = IdOf(*notice); in_force_.contains(id)) return id;
  auto id = Put(*std::move(notice));
  if (!id.ok()) return id;
  set_aside_.erase(ToHex(*id));
  unsaved_.insert(*id);
  SaveUnsaved();
  return id;
}

absl::StatusOr<NoticeId> NoticeSet::Put(wire::Notice notice) {
  std::optional<NoticeId> replaced;
  size_t bytes = notice.bytes.size();
  for (const auto& [id, held] : in_force_) {
    if (held.series != notice.series) {
      bytes += held.bytes.size();
    } else if (held.rank < notice.rank) {
      replaced = id;
    } else {
      return absl::FailedPreconditionError("a newer notice of its issuer replaces it");
    }
  }
  if (in_force_.size() + (replaced ? 0 : 1) > kMaxNotices || bytes > kMaxBytes) {
    return absl::ResourceExhaustedError(
        "there is no room for more notices; moving the network to a new issuer makes room");
  }
  if (replaced) {
    // It stays in the store until the newer one is there.
    set_aside_[ToHex(*replaced)] = std::move(in_force_.extract(*replaced).mapped().bytes);
    summary_.digest = Xor(summary_.digest, *replaced);
    replaced_.push_back(ToHex(*replaced));
  }
  const NoticeId id = IdOf(notice);
  in_force_[id] = std::move(notice);
  summary_ = {Xor(summary_.digest, id), id};
  return id;
}

void NoticeSet::TrimFormer() {
  size_t bytes = 0;
  for (const auto& [name, notice] : set_aside_) bytes += notice.size();
  while (set_aside_.size() > kRoomForFormer * kMaxNotices || bytes > kRoomForFormer * kMaxBytes) {
    const std::string name = set_aside_.begin()->first;
    env_.Log(LogLevel::kWarning, plugin_ +
                                     ": there is no room for the former issuers' notices, so " +
                                     name + " is deleted, and whom it names may pass again");
    bytes -= set_aside_.begin()->second.size();
    Discard(name);
  }
}

// Returns how many have no effect.
size_t NoticeSet::HeedFormer() {
  std::vector<ByteView> former;
  for (const auto& [name, notice] : set_aside_) {
    if (std::ranges::count(replaced_, name) == 0) former.emplace_back(notice);
  }
  return former.size() - authenticator_.HeedFormerNotices(former);
}

void NoticeSet::Discard(const std::string& name) {
  NoticeStore* notice_store = authenticator_.notice_store();
  if (set_aside_.erase(name) != 0 && notice_store != nullptr) notice_store->Erase(name);
}

void NoticeSet::SaveUnsaved() {
  NoticeStore* notice_store = authenticator_.notice_store();
  std::erase_if(unsaved_, [&](const NoticeId& id) {
    return notice_store == nullptr || Find(id) == nullptr ||
           notice_store->Save(ToHex(id), *Find(id));
  });
  if (!unsaved_.empty()) return;
  for (const std::string& name : std::exchange(replaced_, {})) Discard(name);
}

void NoticeSet::Heed() {
  std::vector<ByteView> notices;
  notices.reserve(in_force_.size());
  for (const auto& [id, notice] : in_force_) notices.emplace_back(notice.bytes);
  authenticator_.HeedNotices(notices);
}

void NoticeSet::Review() {
  std::map<std::string, Bytes> all = std::exchange(set_aside_, {});
  for (auto& [id, notice] : std::exchange(in_force_, {})) all[ToHex(id)] = std::move(notice.bytes);
  summary_ = {};
  std::map<std::string, Bytes> refused;
  absl::Status cause;
  for (auto& [name, bytes] : all) {
    auto notice = authenticator_.JudgeNotice(bytes);
    const auto id = notice.ok() ? Put(*std::move(notice)) : notice.status();
    if (id.ok() && ToHex(*id) == name) continue;
    if (id.ok()) unsaved_.insert(*id);
    if (id.ok() || absl::IsFailedPrecondition(id.status())) {
      replaced_.push_back(name);
    } else {
      cause = {id.status().code(), name + ", " + std::string(id.status().message())};
    }
    refused[name] = std::move(bytes);
  }
  set_aside_.merge(refused);
  SaveUnsaved();
  TrimFormer();
  Heed();
  const size_t without_effect = HeedFormer();
  if (cause.ok()) return;
  const std::string why = "; of one, " + std::string(cause.message());
  if (without_effect > 0) {
    env_.Log(LogLevel::kWarning,
             plugin_ + ": notices that have no effect: " + std::to_string(without_effect) + why);
  } else {
    env_.Log(
        LogLevel::kWarning,
        plugin_ +
            ": notices that are no longer passed on, so that new nodes may admit whom they name: " +
            std::to_string(set_aside_.size()) + why +
            ". Unless it is damaged, each holds here until its file is deleted");
  }
}

std::set<std::string> NoticeSet::NamedIn(const NoticeId& id) const {
  const Bytes* notice = Find(id);
  return notice != nullptr ? authenticator_.NamedIn(*notice) : std::set<std::string>();
}

bool NoticeSet::NamesUs(ByteView bytes) const {
  const auto notice = authenticator_.JudgeNotice(bytes);
  return notice.ok() && authenticator_.NamedIn(notice->bytes).contains(authenticator_.principal());
}

const Bytes* NoticeSet::Find(const NoticeId& id) const {
  const auto found = in_force_.find(id);
  return found == in_force_.end() ? nullptr : &found->second.bytes;
}

Bytes NoticeSet::IdsAfter(const NoticeId& id) const {
  Bytes ids;
  for (auto next = in_force_.upper_bound(id);
       next != in_force_.end() && ids.size() < NoticeReply::kMaxData; ++next) {
    ids.insert(ids.end(), next->first.begin(), next->first.end());
  }
  return ids;
}

}  // namespace kadgate::dht
