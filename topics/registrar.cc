#include "topics/registrar.h"

#include "dht/sample.h"

namespace kadgate::topics {
namespace {

using dht::Drop;

// Providers in one answer: what NODES may hold, and TopDisc's F_return.
constexpr size_t kRadiusResults = dht::kBucketSize;
constexpr size_t kTopDiscResults = 10;

// Enough for every bucket that a network of 50,000 nodes fills.
constexpr size_t kMaxAuxiliary = 16;

dht::ReplyTo SenderOf(const dht::Inbound& inbound) {
  return {inbound.peer.key(), inbound.message.id};
}

}  // namespace

Registrar::Registrar(dht::Engine& engine, std::function<bool(const Topic&)> provides)
    : engine_(engine),
      provides_(std::move(provides)),
      table_(engine.env().scheduler, engine.env().random,
             [this](const dht::ReplyTo& to, const Topic& topic) { Confirm(to, topic); }),
      cache_(engine.env().scheduler, engine.env().random) {}

const AdTable& Registrar::Ads(Scheme scheme) {
  return scheme == Scheme::kTopDisc ? cache_.Ads() : table_.Ads();
}

Drop Registrar::OnRegTopic(const dht::Inbound& inbound, const RegTopic& request) {
  const Contact& sender = inbound.peer;
  const dht::ReplyTo to = SenderOf(inbound);
  // No answer: a member whose admission check is under way asks again.
  if (!IsAdmitted(sender)) return Drop::kNotAdmitted;
  const auto refuse = [&](Drop cause) {
    if (request.distances) {
      engine_.responder().Reply(to, topdisc::RegConfirmation::kType,
                                topdisc::RegConfirmation{1, {}, 0}.Encode());
    }
    return cause;
  };
  std::optional<Record> record = sender.record;
  if (!Equal(request.record, sender.record.encoded())) {
    const auto parsed = engine_.env().records.Parse(request.record);
    if (parsed && parsed->id() != sender.id()) return refuse(Drop::kForeignRecord);
    record = parsed ? parsed->Verify() : std::nullopt;
  }
  if (!record) return refuse(Drop::kInvalidRecord);
  const auto provider = ProviderOf(sender, *record);
  if (!provider) return refuse(Drop::kForeignRecord);
  if (!IsAdmitted(*provider)) return Drop::kNotAdmitted;

  const Application application{request.topic, *provider, sender.endpoint.ip, request.ticket};
  if (request.distances) {
    const auto answer = cache_.Register(application);
    const topdisc::RegConfirmation reply{
        SendAuxiliary(inbound, request.topic, *request.distances, 1), answer.ticket,
        static_cast<uint64_t>(answer.wait.count())};
    engine_.responder().Reply(to, topdisc::RegConfirmation::kType, reply.Encode());
  } else {
    const auto answer = table_.Register(application, to);
    const radius::Ticket reply{answer.ticket, static_cast<uint64_t>(answer.wait.count())};
    engine_.responder().Reply(to, radius::Ticket::kType, reply.Encode());
    if (answer.placed) Confirm(to, request.topic);
  }
  return Drop::kNone;
}

// The record must name the IP that it came from, or an ad could send searchers to a bystander. A
// peer on our own host or LAN may name its outer address, from which we never see it.
std::optional<Contact> Registrar::ProviderOf(const Contact& sender, const Record& record) const {
  const IpAddress& source = sender.endpoint.ip;
  const auto same_family = source.is_v4() ? record.udp4() : record.udp6();
  if (!same_family || wire::WhyOthersRefuse(record.encoded()) != nullptr) return std::nullopt;
  const dht::Scope scope = dht::ScopeOf(source);
  const bool outer = dht::ScopeOf(same_family->ip) > scope &&
                     engine_.addresses().Permits(same_family->ip) && scope >= dht::Scope::kLoopback;
  if (same_family->ip != source && !outer) return std::nullopt;
  return Contact{record, *same_family};
}

// Starts the admission check of a peer that is not.
bool Registrar::IsAdmitted(const Contact& peer) {
  if (engine_.gate().Passes(peer)) return true;
  engine_.gate().Admit(peer, [](const auto& /*admitted*/) {});
  return false;
}

// A verdict can lapse before the ad does. The gate's back-off bounds how often this dials.
void Registrar::RenewVerdict(const Ad& ad) {
  const auto record = engine_.env().records.Parse(ad.record());
  if (!record) return;
  const auto endpoint = ad.ip().is_v4() ? record->udp4() : record->udp6();
  const auto provider = endpoint ? Candidate{*record, *endpoint}.Verify() : std::nullopt;
  if (provider) IsAdmitted(*provider);
}

void Registrar::Confirm(const dht::ReplyTo& to, const Topic& topic) {
  engine_.responder().Reply(to, radius::RegConfirmation::kType,
                            radius::RegConfirmation{topic}.Encode());
}

void Registrar::OnQuery(const dht::Inbound& inbound, const radius::TopicQuery& request) {
  engine_.responder().ReplyNodes(SenderOf(inbound), Providers(Scheme::kTicketRadius, request.topic,
                                                              inbound.peer, kRadiusResults));
}

void Registrar::OnQuery(const dht::Inbound& inbound, const topdisc::TopicQuery& request) {
  const auto providers = Providers(Scheme::kTopDisc, request.topic, inbound.peer, kTopDiscResults);
  const uint64_t total =
      SendAuxiliary(inbound, request.topic, request.distances, providers.messages());
  for (size_t i = 0; i < providers.messages(); ++i) {
    engine_.responder().Reply(SenderOf(inbound), topdisc::kTopicNodes,
                              wire::Nodes{total, providers.message(i).records}.Encode());
  }
}

std::vector<const Ad*> Registrar::Sample(Scheme scheme, const Topic& topic, dht::Scope asker,
                                         size_t count) {
  std::vector<const Ad*> ads = Ads(scheme).Queue(topic);
  std::vector<wire::Candidate> candidates;
  candidates.reserve(ads.size());
  for (const Ad* ad : dht::SampleToFront(ads, ads.size(), engine_.env().random)) {
    candidates.emplace_back().first = engine_.table().KeyOf(ad->ip());
  }
  const wire::DiverseOrder order(candidates);
  std::vector<const Ad*> chosen;
  for (const size_t index : order.indices) {
    if (chosen.size() == count) break;
    const Ad* ad = ads[index];
    const IpAddress ip = ad->ip();
    if (!dht::MayRelay(dht::ScopeOf(ip), asker) || engine_.IsBanned({ad->node(), {ip}})) continue;
    if (engine_.gate().Passes(ad->node(), ip)) {
      chosen.push_back(ad);
    } else {
      RenewVerdict(*ad);
    }
  }
  return chosen;
}

wire::NodesPacker Registrar::Providers(Scheme scheme, const Topic& topic, const Contact& asker,
                                       size_t count) {
  wire::NodesPacker packer;
  if (provides_(topic)) count -= packer.Add(engine_.record().encoded());
  for (const Ad* ad :
       Sample(scheme, topic, engine_.addresses().ScopeOfPeer(asker.endpoint.ip), count)) {
    packer.Add(ad->record());
  }
  return packer;
}

// Sends one registrar from our table, at random, for each of the distances from `topic`. Returns
// the number of messages in the whole answer.
uint64_t Registrar::SendAuxiliary(const dht::Inbound& inbound, const Topic& topic,
                                  const wire::DistanceList& distances, size_t other_messages) {
  const dht::Scope asker = engine_.addresses().ScopeOfPeer(inbound.peer.endpoint.ip);
  std::array<std::vector<const Record*>, wire::kMaxDistance + 1> known;
  engine_.table().ForEach([&](const dht::Table::Entry& entry) {
    const int distance = LogDistance(topic, entry.id);
    if (distances.Contains(distance) && entry.MayRelayTo(asker) && entry.id != inbound.peer.id()) {
      known[distance].push_back(&entry.contact.record);
    }
  });
  wire::NodesPacker packer;
  size_t count = 0;
  for (const wire::Distance distance : distances) {
    std::vector<const Record*>& pool = known[distance];
    while (!pool.empty() && count < kMaxAuxiliary) {
      const Record* record =
          std::exchange(pool[engine_.env().random.Below(pool.size())], pool.back());
      pool.pop_back();
      if (!Speaks(record->encoded(), Scheme::kTopDisc)) continue;
      count += packer.Add(record->encoded());
      break;
    }
  }
  const size_t messages =
      count == 0 ? 0 : std::min(packer.messages(), wire::kMaxNodesMessages - other_messages);
  const uint64_t total = messages + other_messages;
  for (size_t i = 0; i < messages; ++i) {
    engine_.responder().Reply(SenderOf(inbound), wire::MessageType::kNodes,
                              wire::Nodes{total, packer.message(i).records}.Encode());
  }
  return total;
}

}  // namespace kadgate::topics
