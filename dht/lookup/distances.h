// Which distances a lookup asks a responder for, and what the reply shows.
//
// Measure every node by its XOR distance to the target. Each of a responder's buckets then holds
// one unbroken span of those distances, so a lookup can keep account of which spans have been read
// in full, and ask again for exactly what a full reply cut off.

#ifndef KADGATE_DHT_LOOKUP_DISTANCES_H_
#define KADGATE_DHT_LOOKUP_DISTANCES_H_

#include <bitset>

#include "dht/session/client.h"

namespace kadgate::dht {

// The leading 63 bits of an XOR distance: enough to tell apart the nodes of any real network, and
// the end of the whole space can be written too.
using Reach = uint64_t;
inline constexpr Reach kWholeSpace = Reach{1} << 63;

Reach ReachOf(const NodeId& a, const NodeId& b);

struct Span {
  Reach begin;
  Reach end;
};

// The spans that some responder has listed in full.
class Coverage {
 public:
  void Add(Span span);
  bool Covers(Span span) const;

 private:
  std::vector<Span> spans_;  // In order, and not touching.
};

// What a lookup knows when it asks.
struct Outlook {
  Reach horizon;  // Where the network's size puts the 16th closest node. 0 if that is unknown.
  Reach bound;    // Where the 16th closest candidate is, or kWholeSpace.
  size_t nearer;  // Candidates at a lower log distance from the target than the responder.
};

// One responder's buckets, as seen from a target.
class BucketView {
 public:
  BucketView(const NodeId& responder, const NodeId& target);

  // The first question to put to the responder.
  wire::DistanceList FirstQuestion(const Outlook& outlook) const;

  // The lowest bucket not yet read that holds a part of [0, bound) which nobody has covered.
  std::optional<int> FindGap(const Outlook& outlook, const Coverage& coverage) const;

  // Asks for `gap`, in a form to which sorting makes no difference.
  wire::DistanceList FollowUp(int gap, const Outlook& outlook) const;

  // Notes the buckets that a complete reply has listed in full.
  void Read(const wire::DistanceList& asked, const NodesResult& reply, Coverage& coverage);

  // The horizon that a reply suggests, if the bucket around the target was not full.
  std::optional<Reach> HorizonFrom(const NodesResult& reply) const;

  Reach reach() const { return reach_; }

 private:
  Span SpanOf(int distance) const;
  void AddHigher(int from, Reach bound, wire::DistanceList& list) const;

  NodeId responder_;
  Reach reach_;
  int target_distance_;
  std::bitset<wire::kMaxDistance + 1> read_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_DISTANCES_H_
