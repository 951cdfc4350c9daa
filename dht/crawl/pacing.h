// Sets an engine up for crawling.

#ifndef KADGATE_DHT_CRAWL_PACING_H_
#define KADGATE_DHT_CRAWL_PACING_H_

#include "dht/crawl/pacer.h"
#include "dht/session/requests.h"

namespace kadgate::dht {

struct CrawlOptions {
  // Packets a second. Every node gets at least two, so the default opens at most 250 flows a second
  // in a home router, which forgets an unanswered one after about 30 s.
  int rate = 500;
  int loopback_rate = 20000;  // These pass no router.

  bool keep_neighbours = false;
};

// Paces all that the engine sends while it exists, and gives the engine room for more sessions and
// requests. To be destroyed before the engine.
class Pacing {
 public:
  struct Parts {
    const Environment& env;
    const Config& config;
    Sessions& sessions;
    Requests& requests;
    const Gate& gate;
  };

  Pacing(const Parts& parts, const CrawlOptions& options);
  Pacing(const Pacing&) = delete;
  Pacing& operator=(const Pacing&) = delete;
  ~Pacing();

  Pacer& pacer() { return pacer_; }

  // For the crawl, and again for whoever shares its pace.
  size_t most_in_flight() const;

 private:
  const Parts parts_;
  Pacer pacer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_PACING_H_
