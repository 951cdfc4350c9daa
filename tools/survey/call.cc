#include "tools/survey/call.h"

#include <cstring>

namespace kadgate::tools {

Call::Call(uv_loop_t* loop, io::Socket connecting, std::unique_ptr<ethereum::ClientNameProbe> probe,
           std::function<void()> on_end)
    : socket_(std::move(connecting)),
      probe_(std::move(probe)),
      watch_(loop, socket_.fd(),
             [this, on_end](int /*events*/) {
               if (!Advance()) on_end();
             }),
      deadline_(loop,
                [this, on_end = std::move(on_end)] {
                  probe_->End("it took too long");
                  if (connected_) Write();
                  on_end();
                }),
      prompt_(loop, [this] {
        probe_->Prompt();
        watch_.Want(UV_READABLE | UV_WRITABLE);
      }) {
  watch_.Want(UV_WRITABLE);
  deadline_.Start(kLifetimeMs);
}

bool Call::Advance() {
  if (!connected_) {
    if (const int error = socket_.TakeError(); error != 0) return Break(std::strerror(error));
    connected_ = true;
  }
  if (!Read() || !Write()) return false;
  if (probe_->secured() && !std::exchange(secured_, true)) prompt_.Start(kPromptMs);
  const bool done = probe_->ended() && unsent_.pending().empty();
  // Closing with input unread would reset the connection, and the peer could lose our goodbye.
  if (done) shutdown(socket_.fd(), SHUT_WR);
  if ((probe_->ended() || probe_->name()) && !std::exchange(parting_, true)) {
    deadline_.Start(kPartingMs);
  }
  watch_.Want(unsent_.pending().empty() ? UV_READABLE : UV_READABLE | UV_WRITABLE);
  return true;
}

bool Call::Read() {
  ByteArray<4096> buffer;
  const ssize_t size = socket_.Read(buffer);
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return true;
  if (size <= 0) return Break("it hung up");
  probe_->Receive(ByteView(buffer).first(size));
  received_ += size;
  return received_ <= ethereum::ClientNameProbe::kMaxInput;
}

bool Call::Write() {
  unsent_.Append(probe_->TakeOutput());
  if (unsent_.pending().empty()) return true;
  const ssize_t size = socket_.Write(unsent_.pending());
  if (size >= 0) unsent_.Take(size);
  return size >= 0 || errno == EAGAIN || errno == EINTR || Break("it hung up");
}

bool Call::Break(const std::string& cause) {
  probe_->End(cause);
  return false;
}

}  // namespace kadgate::tools
