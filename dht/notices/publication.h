// Hands a notice to the members that a lookup finds, waits until they hold it, and asks them what
// it has done.

#ifndef KADGATE_DHT_NOTICES_PUBLICATION_H_
#define KADGATE_DHT_NOTICES_PUBLICATION_H_

#include "dht/lookup/lookup.h"
#include "dht/notices/service.h"

namespace kadgate::dht {

// Starts when made and is cancelled when destroyed.
class Publication {
 public:
  // Given the number of members that hold the notice, if that is any and nobody whom it names still
  // passes. Never called from within the constructor, and may destroy the publication.
  using Callback = std::function<void(absl::StatusOr<size_t>)>;

  Publication(LookupContext& context, NoticeService::Posted notice, Callback done);

 private:
  void OnMembers(const std::vector<Contact>& members);
  void Check(const Contact& member);
  void AskForEffect(const Contact& member);
  void FinishIfAllHaveAnswered();
  void Finish();

  LookupContext& context_;
  const NoticeService::Posted notice_;
  Callback done_;
  size_t asked_ = 0;
  size_t holders_ = 0;
  size_t unable_ = 0;
  size_t effects_awaited_ = 0;
  std::optional<size_t> evicted_;               // Once any member has told.
  std::map<std::string, std::string> passing_;  // Each principal, and where it does.
  Lookup lookup_;
  Timer deadline_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_PUBLICATION_H_
