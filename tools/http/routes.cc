#include "tools/http/routes.h"

#include <ctime>

#include "tools/exposition.h"
#include "tools/http/snapshot.h"

namespace kadgate::tools::http {
namespace {

// A page is served again for this many times the CPU time that it took to make. Small pages are
// then as good as fresh, and no client can make a large one take more than 2% of the node's time.
constexpr int kReuseFactor = 50;

struct Route {
  const char* path;
  const char* content_type;
  std::string (*render)(const Snapshot&);  // Empty if this node has no such page.
};

constexpr auto kRoutes = std::to_array<Route>({
    {"/", "text/html; charset=utf-8", StatusPage},
    {"/metrics", kExpositionType, Metrics},
    {"/healthz", "application/json", HealthJson},
    {"/enr", "text/plain; charset=utf-8", RecordText},
    {"/cl-enr", "text/plain; charset=utf-8", ConsensusRecordText},
    {"/el-enr", "text/plain; charset=utf-8", ExecutionRecordText},
    {"/enode", "text/plain; charset=utf-8", EnodeText},
    {"/enode-plain", "text/plain; charset=utf-8", PlainEnodeText},
    {"/table", "application/json", TableJson},
    {"/admissions", "application/json", AdmissionsJson},
});

std::chrono::nanoseconds CpuTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

class Site {
 public:
  explicit Site(Subject subject) : subject_(std::move(subject)) {}

  std::shared_ptr<const Page> operator()(const std::string& path) {
    const auto* route = std::ranges::find(kRoutes, path, &Route::path);
    if (route == kRoutes.end()) return nullptr;
    Made& made = made_[route - kRoutes.begin()];
    const auto now = std::chrono::steady_clock::now();
    if (now >= made.until) {
      const auto before = CpuTime();
      made.page = std::make_shared<Page>(
          Page{route->content_type, route->render(Snapshot::Of(subject_, started_))});
      made.until = now + kReuseFactor * (CpuTime() - before);
    }
    return made.page->body.empty() ? nullptr : made.page;
  }

 private:
  struct Made {
    std::shared_ptr<const Page> page;
    std::chrono::steady_clock::time_point until;
  };

  Subject subject_;
  std::chrono::system_clock::time_point started_ = std::chrono::system_clock::now();
  std::array<Made, kRoutes.size()> made_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address, const Subject& subject,
                                              uv_loop_s* loop) {
  return Listen(address, Site(subject), loop);
}

}  // namespace kadgate::tools::http
