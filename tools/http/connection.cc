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

bool WouldBlock(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

}  // namespace

Connection::Connection(uv_loop_t* loop, io::Socket socket, const Pages& pages,
                       const std::function<void()>& on_change)
    : socket_(std::move(socket)),
      pages_(pages),
      watch_(loop, socket_.fd(),
             [this, on_change](int /*events*/) {
               if (state_ != State::kWriting) Read();
               if (state_ == State::kWriting) Write();
               watch_.Want(state_ == State::kWriting ? UV_WRITABLE : UV_READABLE);
               on_change();
             }),
      deadline_(loop, [this, on_change] {
        state_ = State::kEnded;
        on_change();
      }) {
  watch_.Want(UV_READABLE);
  deadline_.Start(kLifetimeMs);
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
  if (progress == Progress::kMalformed) return Refuse(400, "Bad Request");
  if (received_ >= kMaxRequestSize) Refuse(431, "Request Header Fields Too Large");
}

void Connection::Route() {
  const base::HttpHead& request = parser_.head();
  if (request.method != "GET" && request.method != "HEAD") return Refuse(405, "Method Not Allowed");
  auto page = pages_(request.Path());
  page ? Respond(200, "OK", std::move(page)) : Refuse(404, "Not Found");
}

void Connection::Refuse(int status, const char* phrase) {
  Respond(status, phrase,
          std::make_shared<Page>(Page{"text/plain; charset=utf-8", absl::StrCat(phrase, "\n")}));
}

void Connection::Respond(int status, const char* phrase, std::shared_ptr<const Page> page) {
  head_ = absl::StrCat("HTTP/1.1 ", status, " ", phrase, "\r\n", kFixedHeaders, ScriptPolicy(*page),
                       "\r\nContent-Type: ", page->content_type,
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
