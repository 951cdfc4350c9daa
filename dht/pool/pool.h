// Live nodes beyond the table, arranged for random draws. A plain container: PoolKeeper decides
// what goes in and when it is checked.

#ifndef KADGATE_DHT_POOL_POOL_H_
#define KADGATE_DHT_POOL_POOL_H_

#include "dht/pool/recent_replies.h"
#include "dht/routing/table.h"
#include "dht/session/rate_limiter.h"
#include "wire/message.h"

namespace kadgate::dht {

// Like the table's entries, every member has answered us at an endpoint in its record.
class Pool {
 public:
  using Member = PoolMember;

  // Public addresses in one SubnetOf.
  static constexpr size_t kMaxPerSubnet = Table::kMaxPerSubnetInTable;

  // An answer in one family counts for this long. The keeper asks in both far more often.
  static constexpr Duration kAnswerCountsFor = std::chrono::hours(3);

  // What a draw may touch. They outlive the pool.
  struct Parts {
    const Scheduler& clock;
    crypto::Random& random;
    const Table& table;
    const Gate& gate;
    const RateLimiter& bans;
  };

  // The nodes of one reply. It lasts until the pool or the table changes.
  class Reply {
   public:
    struct Pick {
      const Contact* node;
      ByteView record;
      int distance;
    };

    std::span<const Pick> picks() const { return std::span(picks_).first(size_); }

    // In the order of `distances`, from which a lookup reads which buckets were cut short.
    void AddTo(wire::NodesPacker& packer, const wire::DistanceList& distances) const;

   private:
    friend class Pool;

    std::array<Pick, kBucketSize> picks_;
    size_t size_ = 0;
  };

  explicit Pool(const Parts& parts);

  // The members stay as they are; see PoolKeeper::Configure.
  void set_options(PoolOptions options);
  const PoolOptions& options() const { return options_; }
  bool active() const { return static_cast<bool>(options_.groups_of); }

  // A full pool makes room by dropping a node in no group, or else one of its most crowded prefix.
  // Established members keep half of it.
  bool HasRoomFor(const Contact& peer, uint8_t groups) const;

  // Adds a peer that has just answered, or updates its member, and lists it. `age` is for a new
  // member. Null if there is no room; a member that has moved to a crowded subnet is then removed.
  Member* Insert(const Admitted& peer, uint8_t groups, Duration age = {});

  // The member has answered at an address in its record, and is listed.
  void NoteAnswer(Member& member, const IpAddress& ip);

  // Whether an answer in its other family gives the member that address, through Insert.
  bool MovesTo(const Member& member, const IpAddress& answered) const;

  // Sorts the members anew, and removes those without groups or room. Returns the others whose
  // groups have changed.
  std::vector<NodeId> Regroup(
      const std::function<std::optional<uint8_t>(const Record&)>& groups_of);

  void SetListed(Member& member, bool listed);
  void Remove(const NodeId& id);

  // A pointer lasts until its member is removed.
  Member* Find(const NodeId& id);

  // The answer to a FINDNODE, of up to `most` nodes. It allocates nothing.
  Reply Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances, size_t most);

  size_t size() const { return members_.size(); }
  size_t capacity() const;

  // Those that are listed: all, or those in any of these groups.
  size_t CountListed(std::optional<uint8_t> groups = std::nullopt) const;
  size_t CountEstablished() const;
  std::vector<Record> ListedRecords() const;

  Prefixes::Crowd LargestPrefix() const { return prefixes_.Largest(); }
  RecentReplies::Shares ReplyShares() const { return recent_.Count(parts_.clock.now()); }

  // A member has come, has a new record, or is about to go.
  std::function<void(const NodeId&)> on_change;

  // A member is about to go. For the keeper.
  std::function<void(const NodeId&)> on_remove;

 private:
  class Drawing;

  // All that a draw reads of a member, so that it misses the cache only for the record's bytes.
  struct Slot {
    ByteView record;
    Member* member;
    wire::Candidate candidate;
  };

  // The listed members at one distance that are alike to a draw.
  struct Partition {
    void Swap(size_t a, size_t b);

    uint8_t groups;
    Scope scope;
    uint8_t families;
    bool established;
    std::vector<Slot> slots;
    size_t on_turn = 0;             // So many at the front.
    std::span<const Slot> offered;  // During a draw.
  };

  Partition& PartitionOf(const Member& member);
  const Member* FindUngrouped() const;
  std::optional<uint32_t> FindCrowd(wire::AddressKey newcomer) const;
  bool MakeRoom(wire::AddressKey newcomer);
  bool AnswersIn(const Member& member, bool v4) const;
  bool IsEstablished(const Member& member) const;
  void Place(Member& member);
  void Unplace(Member& member);
  void NumberSiblings(wire::AddressKey host);
  void SetTurn(Member& member, bool on_turn);

  const Parts parts_;
  PoolOptions options_;
  std::unordered_map<NodeId, Member> members_;
  Prefixes prefixes_;
  RecentReplies recent_;

  // From distance 256 down, as far as has been needed.
  std::vector<std::vector<Partition>> partitions_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_POOL_H_
