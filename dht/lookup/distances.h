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
using XorDistance = uint64_t;
inline constexpr XorDistance kWholeSpace = XorDistance{1} << 63;

XorDistance XorDistanceOf(const NodeId& a, const NodeId& b);

struct Span {
  XorDistance begin;
  XorDistance end;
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
struct LookupProgress {
  XorDistance
      kth_distance;   // Where the network's size puts the 16th closest node. 0 if that is unknown.
  XorDistance bound;  // Where the 16th closest candidate is, or kWholeSpace.
  size_t nearer;      // Candidates at a lower log distance from the target than the responder.
};

// One responder's buckets, as seen from a target.
class BucketView {
 public:
  BucketView(const NodeId& responder, const NodeId& target);

  // The first question to put to the responder.
  wire::DistanceList FirstQuestion(const LookupProgress& progress) const;

  // The lowest bucket not yet read that holds a part of [0, bound) which nobody has covered.
  std::optional<int> FindGap(const LookupProgress& progress, const Coverage& coverage) const;

  // Asks for `gap`, in a form to which sorting makes no difference.
  wire::DistanceList FollowUp(int gap, const LookupProgress& progress) const;

  // Notes the buckets that a complete reply has listed in full.
  void Read(const wire::DistanceList& asked, const NodesResult& reply, Coverage& coverage);

  // The k-th distance that a reply suggests, if the bucket around the target was not full.
  std::optional<XorDistance> KthDistanceFrom(const NodesResult& reply) const;

  XorDistance xor_distance() const { return xor_distance_; }

 private:
  Span SpanOf(int distance) const;
  void AddHigher(int from, XorDistance bound, wire::DistanceList& list) const;

  NodeId responder_;
  XorDistance xor_distance_;
  int target_distance_;
  std::bitset<wire::kMaxDistance + 1> read_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_DISTANCES_H_
