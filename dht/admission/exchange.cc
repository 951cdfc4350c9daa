#include "dht/admission/exchange.h"

#include "base/fields.h"
#include "kadgate/plugin.h"

namespace kadgate::dht {
namespace {

constexpr std::string_view kStatementLabel = "kadgate admission v1";

// A plug-in would see only the text before a zero byte.
bool HasZero(const std::string& text) { return text.find('\0') != std::string::npos; }

}  // namespace

std::optional<AdmissionRequest> AdmissionRequest::Decode(ByteView payload) {
  FieldReader reader(payload);
  AdmissionRequest request;
  request.kind = static_cast<Kind>(reader.Number(1));
  request.plugin = reader.Text(1);
  request.nonce = reader.Array<32>();
  request.listens = (reader.Number(1) & 1) != 0;
  request.verifier = reader.Text(1);
  request.wanted = reader.Text(1);
  if (!reader.ok() || request.kind < Kind::kChallenge || request.kind > Kind::kRenew ||
      HasZero(request.verifier) || HasZero(request.wanted)) {
    return std::nullopt;
  }
  request.edition = reader.Number(8);
  return request;
}

Bytes AdmissionRequest::Encode() const {
  return FieldWriter()
      .Number(1, static_cast<uint8_t>(kind))
      .Text(1, plugin)
      .Raw(nonce)
      .Number(1, listens ? 1 : 0)
      .Text(1, verifier)
      .Text(1, wanted)
      .Number(edition == 0 ? 0 : 8, edition)
      .Finish();
}

std::optional<AdmissionReply> AdmissionReply::Decode(ByteView payload) {
  FieldReader reader(payload);
  AdmissionReply reply;
  reply.status = static_cast<Status>(reader.Number(1));
  reply.will_dial = (reader.Number(1) & 1) != 0;
  reply.port = reader.Number(2);
  reply.principal = reader.Text(1);
  reply.proof = ToBytes(reader.Take(reader.Number(2)));
  if (!reader.ok() || HasZero(reply.principal) || reply.proof.size() > KADGATE_AUTH_MAX_PROOF) {
    return std::nullopt;
  }
  return reply;
}

Bytes AdmissionReply::Encode() const {
  return FieldWriter()
      .Number(1, static_cast<uint8_t>(status))
      .Number(1, will_dial ? 1 : 0)
      .Number(2, port)
      .Text(1, principal)
      .Sized(2, proof)
      .Finish();
}

Bytes AdmissionStatement(std::string_view plugin, const NodeId& prover, const NodeId& verifier,
                         std::string_view principal, const AdmissionNonce& nonce) {
  return FieldWriter()
      .Raw(AsBytes(kStatementLabel))
      .Text(1, plugin)
      .Raw(prover.bytes)
      .Raw(verifier.bytes)
      .Text(1, principal)
      .Raw(nonce)
      .Finish();
}

}  // namespace kadgate::dht
