#include "tools/http/connection.h"

#include "absl/strings/str_cat.h"
#include "base/bytes.h"

namespace kadgate::tools::http {
namespace {

constexpr const char* kFixedHeaders =
    "Allow: GET, HEAD\r\n"
    "Cache-Control: no-store\r\n"
    "Connection: close\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; img-src data:";

// Trusted types keep a script from making markup out of text.
std::string ScriptPolicy(const Page& page) {
  if (!page.scripted) return "";
  return absl::StrCat("; script-src '",
                      page.script_hash.empty() ? "unsafe-inline" : page.script_hash,
                      "'; connect-src 'self'; require-trusted-types-for 'script'");
}

const char* Phrase(int status) {
  switch (status) {
    case 200:
      return "OK";
    case 400:
      return "Bad Request";
    case 404:
      return "Not Found";
    case 405:
      return "Method Not Allowed";
    case 431:
      return "Request Header Fields Too Large";
    default:
      return "Service Unavailable";
  }
}

bool WouldBlock(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

}  // namespace

Connection::Connection(uv_loop_t* loop, io::Socket socket, const IpAddress& from,
                       const Pages& pages, const DeferredPages& deferred,
                       const std::function<void()>& on_change)
    : socket_(std::move(socket)),
      from_(from),
      pages_(pages),
      deferred_(deferred),
      watch_(loop, socket_.fd(),
             [this, on_change](int /*events*/) {
               Advance();
               on_change();
             }),
      deadline_(loop, [this, on_change] {
        state_ = State::kEnded;
        on_change();
      }) {
  watch_.Want(UV_READABLE);
  deadline_.Start(kLifetimeMs);
}

void Connection::Advance() {
  if (state_ != State::kWriting) Read();
  if (state_ == State::kWriting) Write();
  // A client may close its half while it waits, and still wants the page.
  if (state_ == State::kAwaitingPage) return watch_.Want(0);
  watch_.Want(state_ == State::kWriting ? UV_WRITABLE : UV_READABLE);
}

void Connection::Read() {
  ByteArray<4096> buffer;
  const ssize_t size = socket_.Read(buffer);
  if (WouldBlock(size)) return;
  if (size > 0) received_ += size;
  if (size <= 0 || received_ > 4 * kMaxRequestSize) {
    state_ = State::kEnded;
  } else if (state_ == State::kReading) {
    Parse(AsText(ByteView(buffer).first(size)));
  }
}

void Connection::Parse(std::string_view bytes) {
  using Progress = base::HttpHeadParser::Progress;
  const Progress progress = parser_.Feed(bytes);
  if (progress == Progress::kComplete) return Route();
  if (progress == Progress::kMalformed) return Refuse(400);
  if (received_ >= kMaxRequestSize) Refuse(431);
}

void Connection::Route() {
  const base::HttpHead& request = parser_.head();
  if (request.method != "GET" && request.method != "HEAD") return Refuse(405);
  auto page = pages_(request.Path());
  page ? Respond(std::move(page)) : Defer();
}

void Connection::Defer() {
  const base::HttpHead& head = parser_.head();
  if (deferred_) {
    awaited_ = deferred_({from_, head.Path(), ParseQuery(head.target)},
                         [this](std::shared_ptr<const Page> page) {
                           Respond(std::move(page));
                           watch_.Want(UV_WRITABLE);
                         });
  }
  if (!awaited_) return Refuse(404);
  state_ = State::kAwaitingPage;
}

void Connection::Refuse(int status) {
  Respond(std::make_shared<Page>(Page{.content_type = "text/plain; charset=utf-8",
                                      .body = absl::StrCat(Phrase(status), "\n"),
                                      .status = status}));
}

void Connection::Respond(std::shared_ptr<const Page> page) {
  head_ = absl::StrCat("HTTP/1.1 ", page->status, " ", Phrase(page->status), "\r\n", kFixedHeaders,
                       ScriptPolicy(*page), "\r\nContent-Type: ", page->content_type,
                       "\r\nContent-Length: ", page->body.size(), "\r\n\r\n");
  if (parser_.head().method != "HEAD") page_ = std::move(page);
  state_ = State::kWriting;
}

void Connection::Write() {
  while (sent_ < head_.size() + held_bytes()) {
    const ssize_t size =
        socket_.Write(sent_ < head_.size() ? AsBytes(head_).subspan(sent_)
                                           : AsBytes(page_->body).subspan(sent_ - head_.size()));
    if (size < 0) {
      if (!WouldBlock(size)) state_ = State::kEnded;
      return;
    }
    sent_ += size;
  }
  page_.reset();
  shutdown(socket_.fd(), SHUT_WR);
  state_ = State::kAwaitingClose;
}

}  // namespace kadgate::tools::http
