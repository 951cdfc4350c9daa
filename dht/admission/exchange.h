// The admission exchange inside TALKREQ and TALKRESP, and the statement that is proved. The layouts
// are in docs/admission.md. Bytes after the last field are ignored, so that a message can grow.

#ifndef KADGATE_DHT_ADMISSION_EXCHANGE_H_
#define KADGATE_DHT_ADMISSION_EXCHANGE_H_

#include "base/bytes.h"
#include "kadgate/address.h"

namespace kadgate::dht {

inline constexpr std::string_view kAdmissionProtocol = "kadgate/admit/1";

using AdmissionNonce = ByteArray<32>;

struct AdmissionRequest {
  enum class Kind : uint8_t {
    kChallenge = 1,  // Prove the statement with this nonce.
    kDialMe = 2,     // We could not reach you: run the native handshake with us.
    kRenew = 3,      // Our credentials may have changed: examine us again.
  };

  static std::optional<AdmissionRequest> Decode(ByteView payload);
  Bytes Encode() const;

  Kind kind = Kind::kChallenge;
  std::string plugin;
  AdmissionNonce nonce{};
  bool listens = false;  // The asker would notice a handshake at its announced port.
  std::string verifier;  // The asker's principal.
  std::string wanted;    // The principal to prove, if not the prover's own.

  // Differs after each start and reload of the asker. 0 from a node that does not say.
  uint64_t edition = 0;
};

struct AdmissionReply {
  enum class Status : uint8_t { kOk = 0, kNoPlugin = 1, kBusy = 2, kNoProof = 3 };

  static std::optional<AdmissionReply> Decode(ByteView payload);
  Bytes Encode() const;

  Status status = Status::kOk;
  bool will_dial = false;  // The prover is about to dial the asker, who need not dial too.
  uint16_t port = 0;       // As in the prover's newest record, which the asker may not have yet.
  std::string principal;
  Bytes proof;
};

Bytes AdmissionStatement(std::string_view plugin, const NodeId& prover, const NodeId& verifier,
                         std::string_view principal, const AdmissionNonce& nonce);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_EXCHANGE_H_
