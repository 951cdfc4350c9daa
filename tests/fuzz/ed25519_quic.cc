// QUIC datagrams, and Barrel's messages on the streams inside, where no datagram's MAC shields
// them.

#include "auth_plugins/common/options.h"
#include "auth_plugins/ed25519_quic/session.h"
#include "tests/fuzz/plugin_driver.h"

namespace kadgate::fuzz {
namespace {

using auth::barrel::Policy;
using auth::barrel::Session;

enum Mode : uint8_t { kServer = PluginDriver::kModes, kClient };

PluginDriver& Driver() {
  static PluginDriver driver("Ed25519", "127.0.0.1");
  return driver;
}

std::string Captured(const std::string& pointer) {
  return test::JsonAt(test::SourcePath("tests/auth_plugins/ed25519_quic/vectors.json"), pointer);
}

// One end of the captured exchange, with its key, clock and nonce, so that the capture passes.
class End final : Session::Delegate {
 public:
  explicit End(const std::string& role)
      : random_(test::Hex(Captured("/" + role + "/nonce") +
                          (role == "client" ? "04e55a3e" : "2578fa60"))),
        setup_{role == "client", crypto::Sha256({test::Hex(Captured("/server_certificate_der"))})} {
    dir_.Write("node.key", AsText(test::Hex(Captured("/" + role + "/private_seed"))));
    const std::string cookie = dir_.Write("cookie", Captured("/cookie"));
    const std::string name = Captured("/" + role + "/name");
    const std::vector<kadgate_auth_option> given = {
        {"key-dir", dir_.path().c_str()}, {"cookie-file", cookie.c_str()}, {"name", name.c_str()}};
    const auto options = auth::Options::Parse(given, {"key-dir", "cookie-file", "name"}, {});
    policy_ =
        std::make_shared<Policy>(Policy::Load(auth::Host(host_.abi()), *options, false).value());
    host_.wall_ms = std::stoll(Captured("/" + role + "/timestamp_ms"));
  }

  // The first byte of each piece is its stream.
  void Hear(ByteView data) {
    host_.scripted_random.assign(random_.begin(), random_.end());
    Session session(auth::Host(host_.abi()), policy_, setup_, *this);
    session.Start();
    for (const Bytes& piece : Pieces(data)) session.Receive(piece[0], ByteView(piece).subspan(1));
    session.Timer();
    session.HungUp();
  }

 private:
  void Write(int64_t /*stream*/, ByteView /*bytes*/) override {}
  void EndStream(int64_t /*stream*/) override {}
  void Passed(const std::string& name, ByteView /*key*/) override {
    Expect(name.find('/') == std::string::npos, "passing only names that are no path");
  }
  void Leave() override {}
  void Failed(const char* /*reason*/, const std::string& /*detail*/) override {}

  const Bytes random_;
  const Session::Setup setup_;
  const test::TempDir dir_;
  test::FakeHost host_;
  std::shared_ptr<const Policy> policy_;
};

}  // namespace

void Run(uint8_t mode, ByteView data) {
  static End server("server");
  static End client("client");
  if (mode < kServer) return Driver().Run(mode, data);
  (mode % 2 == kServer % 2 ? server : client).Hear(data);
}

std::vector<Bytes> Seeds() {
  std::map<std::string, std::vector<Bytes>> said;
  for (int i = 0; i < 14; ++i) {
    const std::string frame = "/frames/" + std::to_string(i);
    said[Captured(frame + "/sender")].push_back(
        Input(std::stoi(Captured(frame + "/stream")), test::Hex(Captured(frame + "/hex"))));
  }
  std::vector<Bytes> seeds = Driver().Seeds();
  seeds.push_back(InputOfPieces(kServer, said["client"]));
  seeds.push_back(InputOfPieces(kClient, said["server"]));
  return seeds;
}

}  // namespace kadgate::fuzz
