// Pages larger than a socket's buffer, which a node has only with thousands of members.

#include "tools/http/server.h"

#include <gtest/gtest.h>

#include "base/bytes.h"
#include "tools/event_loop.h"

namespace kadgate::tools::http {
namespace {

constexpr size_t kPageSize = 3 << 20;

class ServerTest : public testing::Test {
 protected:
  // Returns once the server has made the page.
  io::Socket Ask() {
    auto socket =
        io::Socket::Connect(true, *Endpoint::Parse("127.0.0.1", server_->port()), nullptr);
    const size_t before = made_.size();
    while (socket->Write(AsBytes("GET / HTTP/1.1\r\n\r\n")) < 0) Turn();
    while (made_.size() == before) Turn();
    return *std::move(socket);
  }

  std::string ReadBody(const io::Socket& socket) {
    std::string text;
    for (Bytes buffer(1 << 16);; Turn()) {
      const ssize_t size = socket.Read(buffer);
      if (size == 0) return text.substr(text.find("\r\n\r\n") + 4);
      if (size > 0) text += AsText(ByteView(buffer).first(size));
    }
  }

  void Turn() { uv_run(loop_.get(), UV_RUN_NOWAIT); }

  static std::string Numbers() {
    std::string text;
    for (int i = 0; text.size() < kPageSize; ++i) text += std::to_string(i);
    return text;
  }

  const std::string body_ = Numbers();
  std::vector<std::weak_ptr<const Page>> made_;
  EventLoop loop_;
  std::unique_ptr<Server> server_ =
      Server::Listen(loop_.get(), *Endpoint::Parse("127.0.0.1:0"), [this](const std::string&) {
        auto page = std::make_shared<const Page>(Page{"text/plain", body_});
        made_.push_back(page);
        return page;
      }).value();
};

TEST_F(ServerTest, ClientsThatDoNotReadHoldBoundedMemoryAndTheNewestGetsItsWholePage) {
  std::vector<io::Socket> clients(20);
  for (io::Socket& client : clients) client = Ask();
  EXPECT_EQ(std::ranges::count(made_, false, &std::weak_ptr<const Page>::expired),
            Server::kMaxHeldBytes / kPageSize);
  EXPECT_TRUE(ReadBody(clients.back()) == body_);
  EXPECT_LT(ReadBody(clients.front()).size(), body_.size());
}

TEST_F(ServerTest, AClientThatLeavesMidwayIsLetGo) {
  Ask();
  for (int turn = 0; turn < 1000 && !made_[0].expired(); ++turn) Turn();
  EXPECT_TRUE(made_[0].expired());
}

}  // namespace
}  // namespace kadgate::tools::http
