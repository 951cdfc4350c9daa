#include "tools/http/connection.h"

#include "absl/strings/str_cat.h"
#include "crypto/bytes.h"

namespace kadgate::tools::http {
namespace {

constexpr const char* kFixedHeaders =
    "Allow: GET, HEAD\r\n"
    "Cache-Control: no-store\r\n"
    "Connection: close\r\n"
    "Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; img-src data:\r\n"
    "X-Content-Type-Options: nosniff\r\n";

bool WouldBlock(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

}  // namespace

Connection::Connection(uv_loop_t* loop, plugins::Socket socket, const Pages& pages,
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
  http_parser_init(&parser_, HTTP_REQUEST);
  parser_.data = &target_;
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
    Parse(reinterpret_cast<const char*>(buffer.data()), size);
  }
}

void Connection::Parse(const char* data, size_t size) {
  const http_parser_settings settings = {
      .on_url =
          [](http_parser* parser, const char* at, size_t length) {
            static_cast<std::string*>(parser->data)->append(at, length);
            return 0;
          },
      // No route takes a body, so parsing stops here.
      .on_headers_complete =
          [](http_parser* parser) {
            http_parser_pause(parser, 1);
            return 0;
          }};
  http_parser_execute(&parser_, &settings, data, size);
  if (parser_.http_errno == HPE_PAUSED) return Route();
  if (parser_.http_errno != HPE_OK) return Refuse(HTTP_STATUS_BAD_REQUEST);
  if (received_ >= kMaxRequestSize) Refuse(HTTP_STATUS_REQUEST_HEADER_FIELDS_TOO_LARGE);
}

void Connection::Route() {
  if (parser_.method != HTTP_GET && parser_.method != HTTP_HEAD) {
    return Refuse(HTTP_STATUS_METHOD_NOT_ALLOWED);
  }
  http_parser_url url{};
  if (http_parser_parse_url(target_.data(), target_.size(), 0, &url) != 0) {
    return Refuse(HTTP_STATUS_BAD_REQUEST);
  }
  auto page = pages_(target_.substr(url.field_data[UF_PATH].off, url.field_data[UF_PATH].len));
  page ? Respond(HTTP_STATUS_OK, std::move(page)) : Refuse(HTTP_STATUS_NOT_FOUND);
}

void Connection::Refuse(http_status status) {
  Respond(status, std::make_shared<Page>(Page{"text/plain; charset=utf-8",
                                              absl::StrCat(http_status_str(status), "\n")}));
}

void Connection::Respond(http_status status, std::shared_ptr<const Page> page) {
  head_ = absl::StrCat("HTTP/1.1 ", static_cast<int>(status), " ", http_status_str(status), "\r\n",
                       kFixedHeaders, "Content-Type: ", page->content_type,
                       "\r\nContent-Length: ", page->body.size(), "\r\n\r\n");
  if (parser_.method != HTTP_HEAD) page_ = std::move(page);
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
