#include "bench/sim/responders.h"

namespace kadgate::sim {
namespace {

void OnFindNode(Host& host,
                std::function<void(const dht::Inbound&, const wire::DistanceList&)> answer) {
  host.engine().responder().Handle(
      wire::MessageType::kFindNode, [answer = std::move(answer)](const dht::Inbound& inbound) {
        const auto request = wire::FindNode::Decode(inbound.message.fields);
        if (!request) return dht::Drop::kMalformedMessage;
        answer(inbound, request->distances);
        return dht::Drop::kNone;
      });
}

}  // namespace

void MakeSorting(Host& host) {
  OnFindNode(host, [&host](const dht::Inbound& inbound, const wire::DistanceList& asked) {
    wire::DistanceList sorted;
    for (int distance = 0; distance <= wire::kMaxDistance; ++distance) {
      if (asked.Contains(distance)) sorted.Add(distance);
    }
    host.engine().responder().ServeNodes(inbound, sorted, /*outsider=*/false);
  });
}

void AnswerWith(Host& host, std::function<std::vector<Bytes>(const wire::DistanceList&)> records) {
  OnFindNode(host, [&host, records = std::move(records)](const dht::Inbound& inbound,
                                                         const wire::DistanceList& asked) {
    wire::NodesPacker packer;
    for (const Bytes& record : records(asked)) packer.Add(record);
    host.engine().responder().ReplyNodes({inbound.peer.key(), inbound.message.id}, packer);
  });
}

void MakeColluding(const std::vector<Host*>& hosts, const NodeId* target) {
  const auto gang = std::make_shared<std::vector<Record>>();
  for (const Host* host : hosts) gang->push_back(host->record());
  for (Host* host : hosts) {
    AnswerWith(*host, [gang, target, id = host->id()](const wire::DistanceList& asked) {
      std::vector<const Record*> fitting;
      for (const Record& record : *gang) {
        if (asked.Contains(LogDistance(id, record.id()))) fitting.push_back(&record);
      }
      const size_t count = std::min(fitting.size(), dht::kBucketSize);
      std::ranges::partial_sort(fitting, fitting.begin() + count, [&](auto* a, auto* b) {
        return dht::Closer(*target, a->id(), b->id());
      });
      std::vector<Bytes> records;
      records.reserve(count);
      for (size_t i = 0; i < count; ++i) records.push_back(ToBytes(fitting[i]->encoded()));
      return records;
    });
  }
}

}  // namespace kadgate::sim
