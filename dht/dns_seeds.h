// Keeps an engine supplied with seeds from DNS node lists.

#ifndef KADGATE_DHT_DNS_SEEDS_H_
#define KADGATE_DHT_DNS_SEEDS_H_

#include "dht/dns_list.h"

namespace kadgate::dht {

class Engine;

// Starts when made. To be destroyed before the engine, and not from its own callback.
class DnsSeeds {
 public:
  // Several times a bucket, since many of a list's nodes may be gone.
  static constexpr size_t kSampleSize = 128;

  struct Options {
    std::vector<wire::TreeLink> links;
    ListVersions seen;

    // Called for each reading, so that a change to the system's DNS settings is followed.
    std::function<DnsListReader::Query()> open_resolver;

    // Told of each reading of them all, once the engine has its seeds.
    std::function<void(const std::vector<DnsList>&)> on_read;
  };

  DnsSeeds(Engine& engine, Options options);

  // Reads the lists now, unless that is under way.
  void Hurry();

  bool ever_read() const { return last_read_.has_value(); }

 private:
  void OnTimer();
  Duration Pause() const;
  void ReadNext();
  void EndReading();

  Engine& engine_;
  Options options_;
  std::unique_ptr<DnsListReader> reader_;
  size_t next_ = 0;
  std::vector<DnsList> lists_;

  std::optional<Time> last_read_;
  bool failed_ = false;  // In any part, the last time.
  bool barren_ = false;  // It gave no record at all.
  int tries_ = 0;        // Readings in a row that failed or left us alone.
  bool hurried_ = true;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_DNS_SEEDS_H_
