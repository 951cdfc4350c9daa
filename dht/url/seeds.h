// Keeps an engine supplied with the bootnodes that were given as URLs.

#ifndef KADGATE_DHT_URL_SEEDS_H_
#define KADGATE_DHT_URL_SEEDS_H_

#include <list>

#include "dht/discv4/service.h"
#include "dht/url/request.h"

namespace kadgate::dht {

// Each is asked in every protocol that is on, and becomes a seed at the endpoint where it answers.
// One that is silent is asked again, ever more slowly, and at once when a table finds it
// silent. Its name is resolved anew each time.
class UrlSeeds {
 public:
  // The first two outlive it, and `discv4` may be null.
  UrlSeeds(Engine& engine, discv4::Service* discv4, NameResolver resolve);

  // One that is here already is asked now. A new URL of a node takes the place of a silent one.
  void Add(const std::vector<wire::NodeUrl>& urls);

  // Asks those with a name now.
  void Hurry();

  bool empty() const { return seeds_.empty(); }

  // Whether a lookup or a crawl should wait: some are being asked for the first time, and none
  // answered more than a moment ago.
  bool starting() const { return starting_; }
  std::function<void()> on_started;

  // Why each that is silent is so: while the node has no peers, and while it has few, for some
  // minutes after the URL was given.
  std::vector<std::string> Warnings() const;
  bool any_answers() const;

  SendFault why_unsent;

  UrlRequest::Parts request_parts() const;

 private:
  struct Seed {
    wire::NodeUrl url;
    std::unique_ptr<UrlRequest> request;
    Time given;
    Time due;
    base::Backoff pauses;
    bool ever_asked = false;
    bool was_listed = false;
    std::optional<Endpoint> joined;  // Where it first answered its latest request.
    std::string fault;
  };

  size_t CountPeers() const;
  bool IsListed(const Seed& seed) const;
  void Review();
  void Ask(Seed& seed);
  bool Settle(Seed& seed, const Endpoint& answered, std::optional<Endpoint>& first);
  void OnEnd(Seed& seed, const absl::Status& status);
  void EndStart();

  Engine& engine_;
  discv4::Service* const discv4_;
  const NameResolver resolve_;
  std::list<Seed> seeds_;
  bool starting_ = false;
  Timer start_timer_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_URL_SEEDS_H_
