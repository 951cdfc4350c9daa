// Finds the nodes closest to a target. docs/architecture.md gives the reasons for its rules.

#ifndef KADGATE_DHT_LOOKUP_LOOKUP_H_
#define KADGATE_DHT_LOOKUP_LOOKUP_H_

#include <deque>

#include "dht/lookup/context.h"
#include "kadgate/trace.h"

namespace kadgate::dht {

struct LookupOptions {
  // Disjoint paths, up to kBucketSize. No node is asked on two, and none shares what it learns.
  int paths = 1;

  // If set, it starts from this node alone, and so finds what that node's part of the network
  // knows.
  std::optional<Contact> through;

  // Told of each dialable node when it is first heard of, and of each node that answers.
  std::function<void(const wire::UnverifiedRecord&, const Endpoint&)> on_heard;
  std::function<void(const Contact&)> on_answered;
};

struct LookupResult {
  std::vector<Contact> closest;  // Up to kBucketSize admitted nodes that answered, closest first.
  int requests = 0;
  int timeouts = 0;  // Requests that were unanswered at the end.
  Duration elapsed{};
  std::vector<TracedRequest> trace;
};

// Each path keeps its candidates in order of distance, and works on a window of the closest 16 that
// have not fallen silent. A candidate goes from kFresh to kAsking, and ends as kAnswered or
// kFailed. While it is silent it passes through kOverdue and kAbandoned, which let the window move
// on past it. Every event leads to Step, which asks whoever is fresh in the window, then follows up
// ranges that no reply has covered, and ends the lookup when no path waits for anything.
//
// Starts when made and is cancelled when destroyed, which `done` may do but the callbacks in the
// options may not. No callback runs from within the constructor.
class Lookup {
 public:
  using Callback = std::function<void(const LookupResult&)>;

  Lookup(LookupContext& context, const NodeId& target, LookupOptions options, Callback done);

 private:
  enum class State : uint8_t {
    kFresh,
    kAsking,
    kOverdue,    // No longer holds a place, but is waited for.
    kAbandoned,  // No longer waited for, though a late answer still counts.
    kAnswered,
    kFailed,
  };

  struct Candidate {
    wire::UnverifiedRecord record;
    Endpoint endpoint;
    BucketView buckets;
    State state = State::kFresh;
    int path = 0;  // The one that asks it.
    int questions = 0;
    int admission_checks = 0;
    bool alive = false;  // It has challenged us, or answered.
  };

  struct Path {
    std::vector<Candidate*> candidates;  // The closest first.
    Coverage coverage;
    int follow_ups = 0;  // In flight.
    bool stuck = false;  // A reply has brought it no closer.
  };

  // The closest candidates of a path that have answered or still may, up to kBucketSize.
  struct Window {
    LookupProgress ProgressAt(const Candidate& candidate, XorDistance kth_distance) const;

    std::vector<Candidate*> members;
    XorDistance bound = kWholeSpace;
    bool awaits_overdue = false;
  };

  struct Heard {
    wire::UnverifiedRecord record;
    Endpoint endpoint;
    uint64_t subnet;  // 0 where no limit holds.
  };

  void Begin();
  std::vector<Heard> Vet(const Contact& responder, const NodesResult& reply);
  bool Add(Path& path, const wire::UnverifiedRecord& record, const Endpoint& endpoint);
  void Reconcile(Candidate& known, const wire::UnverifiedRecord& record, const Endpoint& endpoint);
  double Spread() const;
  Duration Elapsed() const;
  Window WindowOf(const Path& path) const;
  void Step();
  bool Advance(int index);
  bool FollowUp(int index, const Window& window);
  void Approach(Candidate& candidate, const wire::DistanceList& distances);
  void SeekAdmission(Candidate& candidate, const Contact& contact,
                     const wire::DistanceList& distances);
  std::optional<Duration> WaitBeforeAdmission(const Candidate& candidate,
                                              const Denial& denial) const;
  void Ask(Candidate& candidate, const Contact& contact, const wire::DistanceList& distances);
  void OnOverdue(Candidate& candidate, State state);
  void OnReply(Candidate& candidate, const Contact& asked, const wire::DistanceList& distances,
               const NodesResult& reply);
  void Finish();

  LookupContext& context_;
  const NodeId target_;
  const LookupOptions options_;
  Callback done_;
  const Time started_;
  XorDistance kth_distance_;
  std::deque<Candidate> candidates_;
  std::unordered_map<NodeId, Candidate*> by_id_;
  std::vector<Path> paths_;
  std::vector<uint64_t> live_subnets_;
  std::vector<Heard> withheld_;  // Until a node in their subnet answers.
  std::vector<TracedRequest> trace_;
  int requests_ = 0;
  int answers_ = 0;
  Timer first_step_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_LOOKUP_H_
