// A node's notices, for all of its authenticators: who may ask for them, and how one is put in.

#ifndef KADGATE_DHT_NOTICES_SERVICE_H_
#define KADGATE_DHT_NOTICES_SERVICE_H_

#include "dht/notices/gossip.h"

namespace kadgate::dht {

class NoticeService {
 public:
  struct Posted {
    NoticeGossip* gossip;
    NoticeId id;
  };

  NoticeService(const NoticeParts& parts, const std::vector<Authenticator*>& authenticators,
                Membership members);
  ~NoticeService();

  // Gives a notice to the authenticator that accepts it. The errors are those of NoticeSet::Add.
  // One that names this node is InvalidArgument: members would take it, and then not say so.
  absl::StatusOr<Posted> Post(ByteView notice);

  // With a peer that has just been admitted.
  void Compare(const Contact& peer);

  void OnReload();
  size_t size() const;

 private:
  void OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to);

  const NoticeParts parts_;
  const Membership members_;
  std::list<NoticeGossip> gossips_;
  size_t waiting_ = 0;  // Requests, for a verdict on their senders.
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_SERVICE_H_
