#include "tools/http/routes.h"

#include "tools/exposition.h"
#include "tools/http/pool_pages.h"
#include "tools/http/snapshot.h"

namespace kadgate::tools::http {
namespace {

struct Route {
  const char* path;
  const char* content_type;
  std::string (*render)(const Snapshot&);  // Empty if this node has no such page.
  std::string (*script_hash)() = nullptr;  // If it has a script.
};

constexpr auto kRoutes = std::to_array<Route>({
    {"/", "text/html; charset=utf-8", StatusPage, StatusScriptHash},
    {"/metrics", kExpositionType, Metrics},
    {"/healthz", "application/json", HealthJson},
    {"/enr", "text/plain; charset=utf-8", RecordText},
    {"/cl-enr", "text/plain; charset=utf-8", ConsensusRecordText},
    {"/el-enr", "text/plain; charset=utf-8", ExecutionRecordText},
    {"/enode", "text/plain; charset=utf-8", EnodeText},
    {"/enode-plain", "text/plain; charset=utf-8", PlainEnodeText},
    {"/table", "application/json", TableJson},
    {"/discv4-table", "application/json", Discv4TableJson},
    {"/admissions", "application/json", AdmissionsJson},
});

class Site {
 public:
  Site(const Subject& subject, uv_loop_s* loop) : subject_(subject), pool_(subject, loop) {}

  std::shared_ptr<const Page> Find(const std::string& path) {
    const auto* route = std::ranges::find(kRoutes, path, &Route::path);
    const auto page =
        route != kRoutes.end()
            ? Reused(*route)
            : std::make_shared<const Page>(Page{"application/json", pool_.Json(path)});
    return page->body.empty() ? nullptr : page;
  }

 private:
  struct Made {
    std::shared_ptr<const Page> page;
    Reuse reuse;
  };

  std::shared_ptr<const Page> Reused(const Route& route) {
    Made& made = made_[&route - kRoutes.data()];
    if (!made.reuse.expired()) return made.page;
    made.reuse.Charge([&] {
      const bool scripted = route.script_hash != nullptr;
      made.page = std::make_shared<Page>(Page{route.content_type,
                                              route.render(Snapshot::Of(subject_, history_)),
                                              scripted, scripted ? route.script_hash() : ""});
    });
    return made.page;
  }

  Subject subject_;
  History history_;
  std::array<Made, kRoutes.size()> made_;
  PoolPages pool_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address, const Subject& subject,
                                              uv_loop_s* loop) {
  const auto site = std::make_shared<Site>(subject, loop);
  return Listen(
      address, [site](const std::string& path) { return site->Find(path); }, loop);
}

}  // namespace kadgate::tools::http
