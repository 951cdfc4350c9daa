// The examinations in progress, and the peers that wait for a place among them.

#ifndef KADGATE_DHT_ADMISSION_DOCKET_H_
#define KADGATE_DHT_ADMISSION_DOCKET_H_

#include "dht/admission/examination.h"
#include "dht/admission/gate.h"

namespace kadgate::dht {

class Docket {
 public:
  // In progress, and as many again waiting. The limits for a subnet apply where the node's Limits
  // do.
  static constexpr size_t kMaxExaminations = 256;
  static constexpr size_t kMaxExaminationsPerSubnet = 16;
  static constexpr size_t kMaxWaitingPerSubnet = 64;

  struct Case {
    Contact peer;
    Time since;                                // It was opened, and later, it was begun.
    std::unique_ptr<Examination> examination;  // Null while it waits.
    std::vector<std::function<void()>> waiters;
    bool outdated = false;  // The peer's credentials have changed since it was begun.
  };

  using Starter = std::function<std::unique_ptr<Examination>(const Contact&)>;

  // `give_up` must Close the case: it has stalled and must make way, or has waited too long.
  Docket(Scheduler& scheduler, const Limits& limits, Starter start,
         std::function<void(Visitor)> give_up);

  // The peer's case, new or not; null if there is not even room to wait.
  Case* Open(const Contact& peer);
  Case* Find(const Visitor& peer);
  Case Close(const Visitor& peer);

  void OnReload();
  size_t in_progress() const { return begun_.size(); }

 private:
  struct Load {
    std::vector<Visitor> begun;
    size_t waiting = 0;
  };

  bool MakeRoomFor(const IpAddress& ip);
  void Begin(Case& which);
  void CallNext();

  Scheduler& scheduler_;
  const Limits& limits_;
  const Starter start_;
  const std::function<void(Visitor)> give_up_;
  std::unordered_map<Visitor, Case, wire::KeyedHash> cases_;
  std::vector<Visitor> begun_;  // Each list has the oldest first.
  std::vector<Visitor> waiting_;
  std::map<Subnet, Load> subnets_;
  Timer call_next_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_DOCKET_H_
