// The whole pool as JSON, a page at a time, in the order of the IDs.

#ifndef KADGATE_TOOLS_HTTP_POOL_PAGES_H_
#define KADGATE_TOOLS_HTTP_POOL_PAGES_H_

#include "tools/http/reuse.h"
#include "tools/http/routes.h"

namespace kadgate::tools::http {

// A page starts after an ID, so a reader gets each node that stays in the pool exactly once. Since
// a client can name any ID, pages cannot be reused as other routes' are. Instead one sorted copy of
// the pool is, with each node's JSON written when it is first asked for. Both are charged to one
// Reuse, and the copy is freed when that expires.
class PoolPages {
 public:
  // About 200 KB, which takes a few milliseconds to write.
  static constexpr size_t kPageSize = 500;

  PoolPages(const Subject& subject, uv_loop_s* loop)
      : subject_(subject), expiry_(loop, [this] { entries_.reset(); }) {}

  // Of "/pool" or "/pool/after/ID". Empty for any other path, and if the node has no pool.
  std::string Json(std::string_view path);

 private:
  struct Entry {
    Record record;
    std::string json;
  };

  void Copy();

  Subject subject_;
  std::optional<std::vector<Entry>> entries_;
  Reuse reuse_;
  io::Alarm expiry_;
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_POOL_PAGES_H_
