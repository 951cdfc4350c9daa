// Asks live nodes for their names, at a polite pace.

#ifndef KADGATE_TOOLS_SURVEY_IDENTIFIER_H_
#define KADGATE_TOOLS_SURVEY_IDENTIFIER_H_

#include <deque>
#include <list>
#include <map>

#include "ethereum/identify/visit_log.h"
#include "tools/survey/call.h"

namespace kadgate::tools {

class Identifier {
 public:
  // With one call at a time, a host gets no more packets a second than from the crawl.
  static constexpr uint64_t kHostRestMs = 2000;

  // Called from the loop for each node that Ask has taken: with its name, or why there is none.
  using Done = std::function<void(const Record&, const absl::StatusOr<std::string>&)>;

  // `rate` is the crawl's. Connections leave from the addresses in `listening`, under the key
  // of LoadIdentifyKey. Up to `most_of_a_host` nodes may wait for their turn at one host.
  Identifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening, size_t most_of_a_host,
             Done done);

  // `answered_at` is where the node has answered over discv5, so the address rules have passed it
  // and the node's key is there. No other address is dialled. Returns false if the record has no
  // TCP port for it, or only one where other services listen, if too many nodes of that host are
  // waiting, or if this one was called a short while ago.
  bool Ask(const Record& record, const IpAddress& answered_at);

  size_t unfinished() const { return unfinished_; }

  // How many of those are on the host that has most.
  size_t LongestQueue() const;

 private:
  struct PendingProbe {
    Record record;
    ethereum::VisitLog::Target target;
    size_t protocols_tried = 0;
  };

  // A host is here from its first probe until it has rested after its last.
  using Hosts = std::map<Endpoint, std::list<PendingProbe>>;

  void Pump();
  ethereum::VisitLog::Time Now() const { return ethereum::VisitLog::Time(uv_now(loop_)); }
  void Dial(Hosts::iterator host);
  void Finish(Hosts::iterator host, const absl::StatusOr<std::string>& name,
              bool may_speak_another);

  uv_loop_t* loop_;
  const int rate_;
  const std::vector<Endpoint> listening_;
  const size_t most_of_a_host_;
  const Done done_;
  crypto::SystemRandom random_;
  const crypto::PrivateKey identity_;
  ethereum::VisitLog visits_;

  // Each host is ready, resting, or in a call.
  Hosts hosts_;
  std::deque<Hosts::iterator> ready_;
  std::deque<std::pair<uint64_t, Hosts::iterator>> resting_;  // Until then, in the loop's time.
  std::map<Endpoint, std::unique_ptr<Call>> calls_;

  uint64_t next_call_ms_ = 0;
  size_t unfinished_ = 0;
  io::Alarm pump_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_IDENTIFIER_H_
