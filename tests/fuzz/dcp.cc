// WebSocket and Socket.IO, JSON, envelopes, grants, and sessions whose bodies we sign for the
// fuzzer.

#include "auth_plugins/dcp/grant.h"
#include "auth_plugins/dcp/keystore.h"
#include "auth_plugins/dcp/session.h"
#include "tests/fuzz/plugin_driver.h"

namespace kadgate::fuzz {
namespace {

using dcp::Json;
using dcp::Session;

enum Mode : uint8_t { kTarget = PluginDriver::kModes, kInitiator, kText };

constexpr int64_t kNow = 1'800'000'000;

PluginDriver& Driver() {
  static PluginDriver driver("Dcp", "127.0.0.1");
  return driver;
}

crypto::PrivateKey Key(uint8_t fill) { return crypto::PrivateKey::Parse(Bytes(32, fill)).value(); }

// Its tokens are the same in every run, so that a recorded peer can echo them.
struct End final : dcp::SessionHost {
  explicit End(uint8_t mode)
      : name(std::to_string(mode)),
        session(mode == kTarget ? Session::Role::kTarget : Session::Role::kInitiator, Key(mode),
                *this) {}

  int64_t NowMs() override { return kNow * 1000; }
  std::string NewToken() override { return name + "-" + std::to_string(++tokens); }
  Stamp UseStamp(const std::string& /*stamp*/, int64_t /*until_ms*/) override {
    return Stamp::kFresh;
  }
  bool IsMember(const dcp::Address& peer, const Json& request) override {
    return !dcp::Authorizes(request, peer, peer, peer);
  }

  std::string name;
  int tokens = 0;
  Session session;
};

void ReadText(ByteView data) {
  const std::string_view text = AsText(data);
  if (const auto json = Json::Parse(text); json.ok()) {
    const auto again = Json::Parse(json->Dump());
    Expect(!again.ok() || again->Dump() == json->Dump(), "writing JSON as it was read");
  }
  dcp::Open(text).IgnoreError();
  dcp::Grant::FromJson(text).IgnoreError();
  dcp::Grant::Unpack(data).IgnoreError();
  dcp::Address::Parse(text).IgnoreError();
  dcp::DecryptKeystore(text, "").IgnoreError();
  dcp::IsCompatible(text);
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  if (mode < kTarget) return Driver().Run(mode, data);
  if (mode >= kText) return ReadText(data);
  static const crypto::PrivateKey peer = Key(9);
  End end(mode);
  for (const Bytes& piece : Pieces(data)) {
    const auto body = Json::Parse(AsText(piece));
    if (body.ok() && !end.session.ended()) end.session.Receive(dcp::Seal(peer, *body));
  }
}

std::vector<Bytes> Seeds() {
  std::vector<Bytes> seeds = Driver().Seeds();
  End initiator(kInitiator);
  End target(kTarget);
  const std::array<Session*, 2> sessions = {&initiator.session, &target.session};
  std::array<std::vector<Bytes>, 2> said;
  for (int turn = 0; turn < 12; ++turn) {
    for (const std::string& message : sessions[turn % 2]->TakeOutput()) {
      said[turn % 2].push_back(ToBytes(AsBytes(dcp::Open(message)->body.Dump())));
      sessions[1 - turn % 2]->Receive(message);
      if (turn == 0) seeds.push_back(Input(kText, AsBytes(message)));
    }
  }
  const auto grant =
      dcp::Grant::Issue(Key(1), dcp::Address(Key(2).public_key()), kNow, kNow + 9, "s");
  const std::string hex(32, '0');
  const std::string keystore =
      R"({"version":3,"crypto":{"cipher":"aes-128-ctr","cipherparams":{"iv":")" + hex +
      R"("},"kdf":"scrypt","kdfparams":{"n":2,"r":1,"p":1,"dklen":32,"salt":"00"},"ciphertext":")" +
      hex + hex + R"(","mac":")" + hex + hex + R"("}})";
  seeds.insert(seeds.end(), {InputOfPieces(kTarget, said[0]), InputOfPieces(kInitiator, said[1]),
                             Input(kText, AsBytes(grant.ToJson())), Input(kText, grant.Pack()),
                             Input(kText, AsBytes(keystore))});
  return seeds;
}

}  // namespace kadgate::fuzz
