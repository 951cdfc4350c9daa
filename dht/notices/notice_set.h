// The notices that a node holds for one authenticator.

#ifndef KADGATE_DHT_NOTICES_NOTICE_SET_H_
#define KADGATE_DHT_NOTICES_NOTICE_SET_H_

#include <set>

#include "dht/authenticator.h"
#include "dht/environment.h"
#include "dht/notices/messages.h"

namespace kadgate::dht {

// A notice that the authenticator stops accepting, as when its issuer is no longer trusted, is set
// aside. It is no longer passed on, but the authenticator still heeds it, since the credential that
// it names may outlive the issuer's.
class NoticeSet {
 public:
  static constexpr size_t kMaxNotices = 512;
  static constexpr size_t kMaxBytes = 2 << 20;

  // Those that are set aside have so many times the room of those in force.
  static constexpr size_t kRoomForFormer = 4;

  // Takes up what is in the authenticator's store.
  NoticeSet(const Environment& env, Authenticator& authenticator);

  // The ID, also of a notice that is held already. A new one has no effect until Heed. The errors
  // are InvalidArgument, FailedPrecondition if a newer one is held, and ResourceExhausted.
  absl::StatusOr<NoticeId> Add(ByteView bytes);

  void Heed();

  // Has the authenticator judge every notice again, and heed those that it accepts.
  void Review();

  // Tries again with those that the store did not take.
  void SaveUnsaved();

  // These know only the notices in force.
  const Bytes* Find(const NoticeId& id) const;
  Bytes IdsAfter(const NoticeId& id) const;
  const NoticeSummary& summary() const { return summary_; }
  size_t size() const { return in_force_.size(); }

  // The principals that a notice in force names, as far as the authenticator can tell.
  std::set<std::string> NamedIn(const NoticeId& id) const;

  // Whether it names this node's own. False for one that the authenticator does not accept.
  bool NamesUs(ByteView bytes) const;

  const std::string& plugin() const { return plugin_; }

 private:
  absl::StatusOr<NoticeId> Put(wire::Notice notice);
  void TrimFormer();
  size_t HeedFormer();
  void Discard(const std::string& name);

  const Environment& env_;
  Authenticator& authenticator_;
  const std::string plugin_;
  std::map<NoticeId, wire::Notice> in_force_;
  std::map<std::string, Bytes> set_aside_;  // By their names in the store.
  std::vector<std::string> replaced_;       // Of those, the ones to delete once all is saved.
  std::set<NoticeId> unsaved_;
  NoticeSummary summary_;
};

NoticeId Xor(NoticeId a, const NoticeId& b);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_NOTICE_SET_H_
