// Live nodes beyond the table, arranged for random draws. A plain container: PoolKeeper decides
// what goes in and when it is checked.

#ifndef KADGATE_DHT_POOL_POOL_H_
#define KADGATE_DHT_POOL_POOL_H_

#include "dht/routing/table.h"
#include "dht/session/rate_limiter.h"
#include "wire/message.h"

namespace kadgate::dht {

// Like the table's entries, every member has answered us at an endpoint in its record.
class Pool {
 public:
  // Public addresses in one SubnetOf.
  static constexpr int kMaxPerSubnet = Table::kMaxPerSubnetInTable;
  static constexpr int kMaxPerSubnetInReply = Table::kMaxPerSubnetInBucket;

  struct Member {
    Contact contact;
    uint8_t groups = 0;
    bool listed = false;  // Whether it is drawn.
    uint8_t level = 0;    // The keeper's.
  };

  // What a draw may touch. They outlive the pool.
  struct Parts {
    crypto::Random& random;
    const Table& table;
    const Gate& gate;
    const RateLimiter& bans;
  };

  explicit Pool(const Parts& parts) : parts_(parts) {}

  // The members stay as they are; see PoolKeeper::Configure.
  void set_options(PoolOptions options) { options_ = std::move(options); }
  const PoolOptions& options() const { return options_; }
  bool active() const { return static_cast<bool>(options_.groups_of); }

  bool HasRoomFor(const Contact& peer, uint8_t groups) const;

  // Adds the peer, or updates its member, and lists it. Null if there is no room; a member that has
  // moved to a crowded subnet is then removed.
  Member* Insert(const Admitted& peer, uint8_t groups);

  // Sorts the members anew, and removes those without groups or room. Returns the others whose
  // groups have changed.
  std::vector<NodeId> Regroup(
      const std::function<std::optional<uint8_t>(const Record&)>& groups_of);

  void SetListed(Member& member, bool listed);
  void Remove(const NodeId& id);

  // A pointer lasts until its member is removed.
  Member* Find(const NodeId& id);

  // The answer to a FINDNODE, of up to `most` records and in the order of `distances`.
  void Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances, size_t most,
            wire::NodesPacker& reply);

  size_t size() const { return members_.size(); }
  size_t capacity() const;

  // Those that are listed: all, or those in any of these groups.
  size_t CountListed(std::optional<uint8_t> groups = std::nullopt) const;

  // A member has come, has a new record, or is about to go.
  std::function<void(const NodeId&)> on_change;

  // A member is about to go. For the keeper.
  std::function<void(const NodeId&)> on_remove;

 private:
  class Sample;

  // All that a draw reads of a member, so that it misses the cache only for the record's bytes.
  struct Slot {
    ByteView record;
    const Member* member;
    uint64_t subnet;  // 0 where no limit holds.
  };

  struct Partition {
    uint8_t groups;
    Scope scope;
    std::vector<Slot> slots;
    size_t drawn = 0;  // Those at the front, during a draw.
  };

  uint64_t SubnetKey(const IpAddress& ip) const;
  Partition& PartitionOf(const Member& member);
  const Member* FindUngrouped() const;
  void LeaveSubnet(const Member& member);

  template <typename Wanted>
  void DrawAt(int distance, const Wanted& wanted, Sample& sample);

  const Parts parts_;
  PoolOptions options_;
  std::unordered_map<NodeId, Member> members_;
  std::unordered_map<uint64_t, int> subnets_;
  std::vector<std::vector<Partition>>
      partitions_;  // From distance 256 down, as far as has been needed.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_POOL_H_
