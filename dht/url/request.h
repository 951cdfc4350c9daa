// Asks a node that is named by a URL, at every address of its host at once.

#ifndef KADGATE_DHT_URL_REQUEST_H_
#define KADGATE_DHT_URL_REQUEST_H_

#include "dht/address_policy.h"
#include "dht/session/client.h"
#include "dht/session/rate_limiter.h"

namespace kadgate::dht {

// Calls back once, and never from within the call, unless what it returns is destroyed first. The
// list is not empty.
using NameResolver = std::function<std::shared_ptr<void>(
    const std::string& name, std::function<void(const absl::StatusOr<std::vector<IpAddress>>&)>)>;

// Why this host would not send to that endpoint just now, if it is known.
using SendFault = std::function<std::optional<std::string>(const Endpoint&)>;

// Starts when made, and is cancelled by its destruction, which `done` may bring about.
class UrlRequest {
 public:
  // They outlive it.
  struct Parts {
    Scheduler& scheduler;
    const NodeId& local;
    const AddressPolicy& addresses;
    const RateLimiter& bans;
    const NameResolver& resolve;
    const SendFault& why_unsent;
  };

  // Reports once, and never from within the call.
  using Report = std::function<void(const absl::Status&)>;
  using Question = std::function<void(const wire::Enode& node, Report)>;

  // Each question is put at each address. `done` is told of the first success, or else of all the
  // failures.
  UrlRequest(const Parts& parts, wire::NodeUrl url, std::vector<Question> questions, Report done);

 private:
  absl::Status CheckDialable(const Endpoint& endpoint) const;
  void Ask(const std::vector<IpAddress>& ips);
  void OnReport(const Endpoint& asked, absl::Status status);
  void Finish(const absl::Status& status) { std::exchange(done_, nullptr)(status); }

  const Parts parts_;
  const wire::NodeUrl url_;
  const std::vector<Question> questions_;
  Report done_;
  std::shared_ptr<void> resolution_;
  size_t open_ = 0;
  absl::Status failures_;
  Lifetime lifetime_;
};

// Asks by discv5, which needs no more of a node than its key. An error is worded for people.
void FetchRecordAt(Client& client, const crypto::PublicKey& key, const Endpoint& endpoint,
                   int attempts, std::function<void(const absl::StatusOr<Contact>&)> done);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_URL_REQUEST_H_
