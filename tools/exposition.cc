#include "tools/exposition.h"

#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include <fstream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace kadgate::tools {

std::string Label(const char* name, const std::string& value) {
  return absl::StrCat(name, "=\"",
                      absl::StrReplaceAll(value, {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}),
                      "\"");
}

void Exposition::AddProcess(std::chrono::system_clock::time_point started) {
  Add("process_start_time_seconds", std::chrono::system_clock::to_time_t(started),
      "When the node started, in Unix time.");
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  timeval cpu{};
  timeradd(&usage.ru_utime, &usage.ru_stime, &cpu);
  Add("process_cpu_seconds_total", absl::StrFormat("%d.%06d", cpu.tv_sec, cpu.tv_usec),
      "User and system CPU time.");
  uint64_t mapped = 0;
  uint64_t resident = 0;
  if (std::ifstream("/proc/self/statm") >> mapped >> resident) {
    Add("process_resident_memory_bytes", resident * sysconf(_SC_PAGESIZE), "Resident memory.");
  }
}

}  // namespace kadgate::tools
