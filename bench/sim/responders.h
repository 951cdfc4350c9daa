// Hosts that answer FINDNODE otherwise than kadgate does.

#ifndef KADGATE_BENCH_SIM_RESPONDERS_H_
#define KADGATE_BENCH_SIM_RESPONDERS_H_

#include "bench/sim/network.h"

namespace kadgate::sim {

// Like sigp's: sorts the distances before it fills a reply.
void MakeSorting(Host& host);

// Answers with whatever `records` returns, at any distance.
void AnswerWith(Host& host, std::function<std::vector<Bytes>(const wire::DistanceList&)> records);

// The hosts return only each other. A request does not name its target, but they are told: of those
// at the distances asked for, they return the closest to `*target`, which must outlive them.
void MakeColluding(const std::vector<Host*>& hosts, const NodeId* target);

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_RESPONDERS_H_
