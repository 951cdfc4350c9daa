// Fetches from one member the notices that it has and we lack.

#ifndef KADGATE_DHT_NOTICES_FETCH_H_
#define KADGATE_DHT_NOTICES_FETCH_H_

#include "dht/notices/notice_set.h"
#include "dht/responder/responder.h"
#include "dht/session/client.h"

namespace kadgate::dht {

// All that the spreading of notices may touch. They outlive it.
struct NoticeParts {
  const Environment& env;
  const Config& config;
  Client& client;
  Responder& responder;
  Gate& gate;
  Table& table;
};

// `done` is given no reply if the peer is silent, or takes no notices from us.
void AskAboutNotices(Client& client, const Contact& peer, const NoticeRequest& request,
                     std::function<void(Outcome, const std::optional<NoticeReply>&)> done);

// It first reads the peer's latest notice, which is mostly all that is missing, and then goes
// through the peer's list, until the two digests agree or the list ends. A notice is read in parts,
// several at once. Junk earns a pause in proportion to its size, and the fetch rests before it
// reports its end, which paces how often one member can make us ask.
//
// Starts when made and is cancelled when destroyed.
class NoticeFetch {
 public:
  struct Hooks {
    std::function<bool(const NoticeId&)> was_refused;
    std::function<size_t(const NoticeId&)> readers;        // How many fetches are reading it now.
    std::function<bool(const NoticeId&, ByteView)> offer;  // Returns whether it was taken.
    std::function<void()> done;                            // May destroy the fetch.
  };

  NoticeFetch(const NoticeParts& parts, const NoticeSet& held, Contact peer,
              const NoticeSummary& theirs, Hooks hooks);

  bool IsReading(const NoticeId& id) const { return reading_ == id; }

 private:
  enum class Phase : uint8_t { kFetching, kResting };

  void Ask(NoticeRequest request, std::function<void(const NoticeReply&)> on_reply);
  void Next();
  void OnList(const NoticeReply& reply);
  void ReadPart();
  void OnPart(size_t offset, const NoticeReply& reply);
  void EndReading(Duration pause);
  void Finish();

  const NoticeParts& parts_;
  const NoticeSet& held_;
  const Contact peer_;
  const NoticeId their_digest_;
  const Hooks hooks_;

  std::vector<NoticeId> wanted_;
  std::optional<NoticeId> list_after_ = NoticeId{};  // Nothing once the list is read.
  size_t listed_ = 0;
  size_t deferrals_ = 0;

  std::optional<NoticeId> reading_;
  Bytes notice_;
  size_t asked_ = 0;  // Bytes.
  size_t received_ = 0;

  Phase phase_ = Phase::kFetching;
  Timer timer_;
  std::optional<Lifetime> pending_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_FETCH_H_
