// Paths and parameters are an interface, and may not change.

#include "tools/monitor/pages/routes.h"

#include "tools/http/document.h"
#include "tools/http/page_worker.h"
#include "tools/monitor/pages/render.h"
#include "tools/output.h"

namespace kadgate::tools::monitor {
namespace {

using Deadline = std::chrono::steady_clock::time_point;

// A reader keeps the write-ahead log from starting over, and other visitors wait for it. This is
// enough to search millions of nodes.
constexpr std::chrono::seconds kLongestRead(2);
constexpr int kStepsBetweenDeadlineChecks = 10'000;

// A search reads each page of the file once, so a larger cache would be memory for nothing.
constexpr const char* kBeginRead = "PRAGMA cache_size = -256; BEGIN";

struct Question {
  Database& database;
  const Overview* overview;
  const http::Query& query;
  bool json;
};

template <typename Answer>
absl::StatusOr<std::string> Rendered(const Question& asked, const absl::StatusOr<Answer>& answer) {
  if (!answer.ok()) return answer.status();
  return asked.json ? ToJson(*answer) : ToHtml(*answer, asked.query);
}

struct HistoryRoute {
  std::string_view path;  // With ".json", the same for programs.
  absl::StatusOr<std::string> (*render)(const Question&);
};

constexpr std::string_view kJsonSuffix = ".json";
constexpr auto kHistoryRoutes = std::to_array<HistoryRoute>({
    {"/nodes",
     [](const Question& q) { return Rendered(q, SearchNodes(q.database, q.query, q.overview)); }},
    {"/node", [](const Question& q) { return Rendered(q, ReadNodeHistory(q.database, q.query)); }},
    {"/events", [](const Question& q) { return Rendered(q, ReadEvents(q.database, q.query)); }},
});

const HistoryRoute* RouteOf(std::string_view path) {
  if (path.ends_with(kJsonSuffix)) path.remove_suffix(kJsonSuffix.size());
  const auto* route = std::ranges::find(kHistoryRoutes, path, &HistoryRoute::path);
  return route != kHistoryRoutes.end() ? route : nullptr;
}

// Each request has a connection and a transaction of its own, which end before anything is sent.
absl::StatusOr<std::string> ReadBody(const DatabaseWriter::State& file,
                                     const http::Request& request, bool json) {
  Deadline deadline = Deadline::clock::now() + kLongestRead;
  const auto database = Database::OpenToRead(file.path);
  if (!database.ok()) return absl::UnavailableError(database.status().message());
  sqlite3* db = (*database)->get();
  sqlite3_progress_handler(
      db, kStepsBetweenDeadlineChecks,
      [](void* until) { return Deadline::clock::now() > *static_cast<Deadline*>(until) ? 1 : 0; },
      &deadline);
  if (const int result = io::Execute(db, kBeginRead); result != SQLITE_OK)
    return (*database)->StatusOf(result);
  return RouteOf(request.path)->render({**database, file.overview.get(), request.query, json});
}

http::Page HistoryPage(const DatabaseWriter::State& file, const http::Request& request) {
  const bool json = request.path.ends_with(kJsonSuffix);
  http::Page page = json ? http::Page{"application/json"}
                         : http::Page{"text/html; charset=utf-8", "", true, http::ScriptHash()};
  auto body = ReadBody(file, request, json);
  if (!body.ok()) {
    std::string sentence(body.status().message());
    page.status = absl::IsNotFound(body.status()) ? 404 : 400;
    if (absl::IsUnavailable(body.status())) {  // Its message names the file.
      Log(LogLevel::kDebug, request.path + " is not served: " + sentence);
      sentence = "The history cannot be read now, or not in time. Try again.";
      page.status = 503;
    }
    body = json ? ErrorJson(sentence) : ErrorHtml(sentence, request.query);
  }
  page.body = *std::move(body) + (json ? "\n" : "");
  return page;
}

}  // namespace

HistoryPages HistoryPages::Start(const DatabaseWriter& writer, uv_loop_s* loop) {
  const auto worker = std::make_shared<http::PageWorker>(
      loop,
      [&writer](const http::Request& request) { return HistoryPage(writer.state(), request); });
  const auto ask = [worker](const http::Request& request, http::Reply reply) {
    return RouteOf(request.path) != nullptr ? worker->Ask(request, std::move(reply)) : nullptr;
  };
  return {ask, [worker] { return worker->stuck(); }, [worker] { return worker->Stop(); }};
}

}  // namespace kadgate::tools::monitor
