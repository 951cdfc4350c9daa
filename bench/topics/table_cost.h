// The memory of a topic table, and the time of one registration, as the table grows.

#ifndef KADGATE_BENCH_TOPICS_TABLE_COST_H_
#define KADGATE_BENCH_TOPICS_TABLE_COST_H_

#include "bench/report.h"

namespace kadgate::bench {

void ReportTableCost(Report& report);

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_TOPICS_TABLE_COST_H_
