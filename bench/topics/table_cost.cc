#include "bench/topics/table_cost.h"

#include <cmath>

#include "base/check.h"
#include "bench/sim/network.h"
#include "topics/radius/topic_table.h"

namespace kadgate::bench {
namespace {

using topics::radius::TopicTable;

constexpr size_t kProviders = 2000;

// The fastest batch counts. Each turns a full table over once.
constexpr int kBatches = 8;
constexpr size_t kBatchSize = TopicTable::kTableLimit;

// Each has a public /24 of its own, and a record of the largest size.
std::vector<dht::Contact> MakeProviders(crypto::Random& random) {
  std::vector<dht::Contact> providers;
  for (size_t i = 0; i < kProviders; ++i) {
    ByteArray<4> ip;
    StoreBigEndian(0x21000001 + (i << 8), ip);
    const Endpoint endpoint{IpAddress::FromBytes(ip).value_or(IpAddress()), 9000};
    wire::RecordEntries entries = {{"pad", wire::StringValue(Bytes(159))}};
    wire::SetEndpoint(entries, endpoint);
    const auto record = wire::SignRecord(crypto::PrivateKey::Generate(random), 1, entries);
    base::Check(record.ok() && record->encoded().size() == wire::kMaxRecordSize,
                "making a record of 300 bytes");
    providers.push_back({*record, endpoint});
  }
  return providers;
}

// Ads arrive at the rate at which `size` of them are live, so once the table has filled, each
// registration also pays for one expiry.
void Measure(Report& report, const std::vector<dht::Contact>& providers, size_t size,
             size_t per_topic) {
  sim::VirtualClock clock;
  sim::SeededRandom random(1);
  const double heap_before = HeapBytesInUse();
  TopicTable table(clock, random, [](const auto&, const auto&) {});
  size_t count = 0;
  const auto register_some = [&](size_t number) {
    for (const size_t end = count + number; count < end; ++count) {
      clock.RunFor(topics::kAdLifetime / size);
      topics::Topic topic;
      StoreBigEndian(count / per_topic, topic.bytes);
      const dht::Contact& provider = providers[count % providers.size()];
      base::Check(table.Register({topic, provider, provider.endpoint.ip}, {}).placed,
                  "placing an ad");
    }
  };
  register_some(size);
  double microseconds = INFINITY;
  for (int batch = 0; batch < kBatches; ++batch) {
    const double began = CpuSeconds();
    register_some(kBatchSize);
    microseconds = std::min(microseconds, (CpuSeconds() - began) * 1e6 / kBatchSize);
  }
  report.Row({static_cast<double>(table.Ads().size()), static_cast<double>(per_topic),
              (HeapBytesInUse() - heap_before) / 1e6, microseconds});
}

}  // namespace

void ReportTableCost(Report& report) {
  sim::SeededRandom random(1);
  const std::vector<dht::Contact> providers = MakeProviders(random);
  report.Table("The topic table, with records of 300 bytes",
               {"ads", "ads a topic", "heap, MB", "us a registration"});
  for (const size_t per_topic : {size_t{1}, TopicTable::kQueueLimit}) {
    for (const size_t size : {size_t{500}, size_t{5000}, TopicTable::kTableLimit}) {
      Measure(report, providers, size, per_topic);
    }
  }
}

}  // namespace kadgate::bench
