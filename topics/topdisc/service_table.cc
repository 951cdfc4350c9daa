#include "topics/topdisc/service_table.h"

namespace kadgate::topics::topdisc {

void ServiceTable::Add(const Candidate& candidate) {
  const NodeId& id = candidate.id();
  std::vector<Candidate>& bucket = buckets_[BucketOf(id) - kNearest];
  if (bucket.size() < dht::kBucketSize && id != engine_.id() && !taken_.contains(id) &&
      std::ranges::find(bucket, id, &Candidate::id) == bucket.end() &&
      Speaks(candidate.record.encoded(), Scheme::kTopDisc) && WithinSubnetLimit(candidate)) {
    bucket.push_back(candidate);
  }
}

// As in the node table, and counting those in use too.
bool ServiceTable::WithinSubnetLimit(const Candidate& candidate) const {
  if (dht::ScopeOf(candidate.endpoint.ip) != dht::Scope::kPublic) return true;
  const Subnet subnet = dht::SubnetOf(candidate.endpoint.ip);
  const int bucket = BucketOf(candidate.id());
  int alike = 0;
  for (const Candidate& each : buckets_[bucket - kNearest])
    alike += subnet.Contains(each.endpoint.ip);
  for (const auto& [id, ip] : taken_) alike += BucketOf(id) == bucket && subnet.Contains(ip);
  return alike < dht::Table::kMaxPerSubnetInBucket;
}

void ServiceTable::Refill() {
  std::vector<const Contact*> known;
  engine_.table().ForEach([&](const dht::Table::Entry& entry) {
    if (entry.responsive && Speaks(entry.contact.record.encoded(), Scheme::kTopDisc)) {
      known.push_back(&entry.contact);
    }
  });
  thin_ = known.size() < dht::kBucketSize;
  // At random, or the far buckets would fill with the same few nodes every time.
  while (!known.empty()) {
    Add(Candidate::Of(
        *std::exchange(known[engine_.env().random.Below(known.size())], known.back())));
    known.pop_back();
  }
  if (!thin_) return;
  for (const Contact& seed : engine_.seeds()) Add(Candidate::Of(seed));
}

void ServiceTable::Explore(std::function<void()> done) {
  dht::LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
    Add({record, endpoint});
  };
  const NodeId target =
      std::exchange(explored_, true) ? NodeId{engine_.env().random.Array<32>()} : topic_;
  lookup_ = std::make_unique<dht::Lookup>(engine_.lookups(), target, std::move(options),
                                          [this, done = std::move(done)](const dht::LookupResult&) {
                                            lookup_.reset();
                                            done();
                                          });
}

std::optional<Contact> ServiceTable::Take(int bucket) {
  std::vector<Candidate>& pool = buckets_[bucket - kNearest];
  while (!pool.empty()) {
    std::swap(pool[engine_.env().random.Below(pool.size())], pool.back());
    auto contact = pool.back().Verify();
    pool.pop_back();
    if (!contact) continue;
    taken_[contact->id()] = contact->endpoint.ip;
    return contact;
  }
  return std::nullopt;
}

bool ServiceTable::EmptyWithin(int bucket) const {
  return std::all_of(buckets_.begin(), buckets_.begin() + (bucket + 1 - kNearest),
                     [](const auto& each) { return each.empty(); });
}

wire::DistanceList ServiceTable::Wanted() const {
  wire::DistanceList wanted;
  for (int bucket = kNearest; bucket <= wire::kMaxDistance; ++bucket) {
    if (buckets_[bucket - kNearest].size() < kPerBucket) wanted.Add(bucket);
  }
  return wanted;
}

}  // namespace kadgate::topics::topdisc
