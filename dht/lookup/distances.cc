#include "dht/lookup/distances.h"

#include <bit>

namespace kadgate::dht {
namespace {

// The bucket at this distance spans one unit of XorDistance.
constexpr int kFinestBucket = wire::kMaxDistance - 62;

// Buckets this many halvings smaller than the neighbourhood are not asked for: one in 4,000 holds a
// node, and that node's other neighbours know it too.
constexpr int kDepth = 16;

// So many candidates nearer than a responder can be trusted to know their own surroundings.
constexpr size_t kEnoughNearer = 3;

XorDistance WidthOf(int distance) {
  return XorDistance{1} << (std::max(distance, kFinestBucket) - kFinestBucket);
}

// How far out the 16 closest can be expected to lie, with room for chance.
XorDistance Radius(const LookupProgress& progress) {
  return progress.kth_distance == 0
             ? progress.bound
             : std::min(progress.bound, progress.kth_distance + progress.kth_distance / 2);
}

int LowestBucket(XorDistance radius) {
  return kFinestBucket + std::max(0, static_cast<int>(std::bit_width(radius)) - 1 - kDepth);
}

}  // namespace

XorDistance XorDistanceOf(const NodeId& a, const NodeId& b) {
  return (LoadBigEndian(ByteView(a.bytes).first(8)) ^ LoadBigEndian(ByteView(b.bytes).first(8))) >>
         1;
}

void Coverage::Add(Span span) {
  const auto first = std::ranges::lower_bound(spans_, span.begin, {}, &Span::end);
  auto last = first;
  for (; last != spans_.end() && last->begin <= span.end; ++last) {
    span = {std::min(span.begin, last->begin), std::max(span.end, last->end)};
  }
  spans_.insert(spans_.erase(first, last), span);
}

bool Coverage::Covers(Span span) const {
  const auto holder = std::ranges::lower_bound(spans_, span.end, {}, &Span::end);
  return holder != spans_.end() && holder->begin <= span.begin;
}

BucketView::BucketView(const NodeId& responder, const NodeId& target)
    : responder_(responder),
      xor_distance_(XorDistanceOf(responder, target)),
      target_distance_(LogDistance(responder, target)) {}

// The nodes in a bucket share the responder's bits above one place, and differ from it there.
Span BucketView::SpanOf(int distance) const {
  const XorDistance width = WidthOf(distance);
  const XorDistance begin = (xor_distance_ ^ width) & ~(width - 1);
  return {begin, begin + width};
}

// The unread buckets from `from` upwards that begin within `bound`.
void BucketView::AddHigher(int from, XorDistance bound, wire::DistanceList& list) const {
  for (int distance = from; distance <= wire::kMaxDistance; ++distance) {
    if (!read_[distance] && SpanOf(distance).begin < bound) list.Add(distance);
  }
}

wire::DistanceList BucketView::FirstQuestion(const LookupProgress& progress) const {
  const int d = target_distance_;
  const XorDistance radius = Radius(progress);
  const int lowest = LowestBucket(radius);
  wire::DistanceList list;

  // From afar, the bucket around the target fills a reply alone. Lower ones must be left out: sigp
  // sorts the list before it cuts the reply, and would send its own neighbours instead.
  const bool far = progress.kth_distance == 0 || WidthOf(d) >= radius;
  // At the edge of the result it is the other way round. The nearer nodes report that bucket, and
  // only this responder is sure to know its own neighbours.
  const bool at_edge = !far && progress.nearer >= kEnoughNearer && 2 * WidthOf(d) > progress.bound;

  if (d != 0 && !at_edge) list.Add(d);
  if (!far) {
    // In order of closeness: the buckets that mend a wrong bit, then those that spoil a right one.
    for (int lower = d - 1; lower >= lowest; --lower) {
      if (SpanOf(lower).begin < xor_distance_) list.Add(lower);
    }
    for (int lower = lowest; lower < d; ++lower) {
      if (SpanOf(lower).begin < radius) list.Add(lower);
    }
  }
  // Higher buckets come last in either order, so they cost nothing when the reply is full.
  AddHigher(std::max(d, lowest), std::min(progress.bound, kWholeSpace / 2) * 2, list);
  return list;
}

std::optional<int> BucketView::FindGap(const LookupProgress& progress,
                                       const Coverage& coverage) const {
  for (int distance = LowestBucket(progress.bound); distance <= wire::kMaxDistance; ++distance) {
    const Span span = SpanOf(distance);
    if (!read_[distance] && span.begin < progress.bound &&
        !coverage.Covers({span.begin, std::min(span.end, progress.bound)})) {
      return distance;
    }
  }
  return std::nullopt;
}

wire::DistanceList BucketView::FollowUp(int gap, const LookupProgress& progress) const {
  wire::DistanceList list;
  AddHigher(gap, progress.bound, list);
  return list;
}

void BucketView::Read(const wire::DistanceList& asked, const NodesResult& reply,
                      Coverage& coverage) {
  // A full reply has cut its last bucket short, and left out those after it. "After" is in the
  // order asked or in ascending order; whichever the reply does not rule out must be allowed for.
  const auto place_of = [&](int distance) { return std::ranges::find(asked, distance); };
  const wire::Distance* last_place = asked.begin();
  int highest = 0;
  bool as_asked = true;
  bool ascending = true;
  for (const wire::UnverifiedRecord& record : reply.records) {
    const int distance = LogDistance(responder_, record.id());
    as_asked = as_asked && place_of(distance) >= last_place;
    ascending = ascending && distance >= highest;
    last_place = std::max(last_place, place_of(distance));
    highest = std::max(highest, distance);
  }
  for (const wire::Distance& distance : asked) {
    const bool cut = reply.full && (((as_asked || !ascending) && &distance >= last_place) ||
                                    ((ascending || !as_asked) && distance >= highest));
    if (!cut) coverage.Add(SpanOf(distance));
    // A bucket that filled a reply by itself would only do so again.
    if (!cut || (distance == highest && as_asked && &distance == asked.begin())) {
      read_[distance] = true;
    }
  }
  // The responder itself, and the buckets too small to ask for.
  const int finest = *std::ranges::min_element(asked);
  if (finest < target_distance_ || target_distance_ < kFinestBucket) {
    const XorDistance width = WidthOf(finest);
    coverage.Add({xor_distance_ & ~(width - 1), (xor_distance_ & ~(width - 1)) + width});
  }
}

std::optional<XorDistance> BucketView::KthDistanceFrom(const NodesResult& reply) const {
  const auto in_bucket = std::ranges::count_if(reply.records, [&](const auto& record) {
    return LogDistance(responder_, record.id()) == target_distance_;
  });
  if (static_cast<size_t>(in_bucket) >= kBucketSize - 1) return std::nullopt;
  // The higher buckets that filled the reply up are the better measure, when the bucket is small.
  XorDistance width = WidthOf(target_distance_);
  if (!reply.full) return kWholeSpace;
  for (const wire::UnverifiedRecord& record : reply.records) {
    width = std::max(width, WidthOf(LogDistance(responder_, record.id())));
  }
  return width;
}

}  // namespace kadgate::dht
