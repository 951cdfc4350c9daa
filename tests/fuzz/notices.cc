// The messages that carry notices, DCP's revocations, and CRLs.

#include "auth_plugins/dcp/revocation.h"
#include "bench/members/authority.h"
#include "dht/notices/messages.h"
#include "tests/fuzz/plugin_driver.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_dcp();
extern "C" const kadgate_auth_plugin* kadgate_plugin_psyc();

namespace kadgate::fuzz {
namespace {

enum Mode : uint8_t { kMessage, kRevocation, kCrl, kModes };

// Two nodes, and the one notice that the issuer of each has signed.
struct Issuers {
  Issuers() {
    const auto key = crypto::PrivateKey::Parse(Bytes(32, 7)).value();
    const dcp::Address owner(key.public_key());
    dcp::Revocation signed_revocation{owner, {owner}, 1};
    signed_revocation.Sign(key);
    revocation = signed_revocation.ToJson();
    Expect(dcp.Start(kadgate_plugin_dcp(),
                     "key=" + dir.Write("key", ToHex(key.secret())) + ",owner=" + owner.ToString())
               .ok(),
           "starting");

    const auto ca = members::Certificate::Authority("network");
    const auto own = ca.Issue("a", "DNS:a.example");
    crl = ca.Revoke({own}, 1);
    Expect(psyc.Start(kadgate_plugin_psyc(), "allow=*,cert=" + dir.Write("a.pem", own.Pem()) +
                                                 ",key=" + dir.Write("a.key", own.KeyPem()) +
                                                 ",ca=" + dir.Write("ca.pem", ca.Pem()))
               .ok(),
           "starting");
  }

  test::TempDir dir;
  test::FakeHost dcp;
  test::FakeHost psyc;
  std::string revocation;
  std::string crl;
};

Issuers& TheIssuers() {
  static Issuers issuers;
  return issuers;
}

void Judge(plugins::Instance& instance, const std::string& genuine, ByteView data) {
  instance.HeedFormerNotices({data});
  const auto notice = instance.JudgeNotice(data);
  if (!notice.ok()) return;
  const wire::Notice original = instance.JudgeNotice(AsBytes(genuine)).value();
  Expect(notice->series == original.series && notice->rank == original.rank,
         "taking nothing but what the issuer signed");
  Expect(instance.JudgeNotice(notice->bytes).value().bytes == notice->bytes, "a form that stays");
  instance.HeedNotices({notice->bytes});
  Expect(instance.NamedIn(notice->bytes).contains(instance.principal()), "telling whom it names");
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  Issuers& issuers = TheIssuers();
  if (mode % kModes == kRevocation) return Judge(issuers.dcp.instance(), issuers.revocation, data);
  if (mode % kModes == kCrl) return Judge(issuers.psyc.instance(), issuers.crl, data);
  if (const auto request = dht::NoticeRequest::Decode(data)) {
    Expect(AsText(data).starts_with(AsText(request->Encode())), "a request's round trip");
  }
  if (const auto reply = dht::NoticeReply::Decode(data)) {
    Expect(AsText(data).starts_with(AsText(reply->Encode())), "a reply's round trip");
  }
}

std::vector<Bytes> Seeds() {
  Issuers& issuers = TheIssuers();
  return {Input(kMessage, dht::NoticeRequest{.plugin = "dcp"}.Encode()),
          Input(kMessage, dht::NoticeReply{.size = 1, .data = {1}}.Encode()),
          Input(kRevocation, AsBytes(issuers.revocation)), Input(kCrl, AsBytes(issuers.crl)),
          Input(kCrl, issuers.psyc.instance().JudgeNotice(AsBytes(issuers.crl))->bytes)};
}

}  // namespace kadgate::fuzz
