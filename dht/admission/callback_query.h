// One question to the program's callback. Once it is destroyed, the answer counts for nothing.

#ifndef KADGATE_DHT_ADMISSION_CALLBACK_QUERY_H_
#define KADGATE_DHT_ADMISSION_CALLBACK_QUERY_H_

#include "dht/scheduler.h"
#include "kadgate/gate.h"
#include "wire/binding.h"

namespace kadgate::dht {

class CallbackQuery {
 public:
  // Called once, never from the constructor, and may destroy the query.
  using Callback = std::function<void(const wire::Verdict&)>;

  // `ask` must outlive it, and answer on the engine's thread.
  CallbackQuery(Scheduler& scheduler, const GateCallback& ask, Applicant applicant, Callback done);

 private:
  void Ask();
  void Conclude();

  const GateCallback& ask_;
  const Applicant applicant_;
  Callback done_;
  bool asked_ = false;
  std::optional<bool> answer_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_CALLBACK_QUERY_H_
