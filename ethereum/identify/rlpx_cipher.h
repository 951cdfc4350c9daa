// The encryption of RLPx (devp2p's rlpx.md): ECIES for the handshake, and frames after it.

#ifndef KADGATE_ETHEREUM_IDENTIFY_RLPX_CIPHER_H_
#define KADGATE_ETHEREUM_IDENTIFY_RLPX_CIPHER_H_

#include "base/fields.h"
#include "crypto/channel.h"

namespace kadgate::ethereum {

// A handshake message as EIP-8 lays it out: its size in two bytes, then `plain` under ECIES.
Bytes SealHandshake(const crypto::PublicKey& to, ByteView plain, crypto::Random& random);
std::optional<Bytes> OpenHandshake(const crypto::PrivateKey& key, ByteView message);

// The x coordinate of the shared point.
crypto::Hash SharedSecret(const crypto::PrivateKey& key, const crypto::PublicKey& other);

std::optional<crypto::PublicKey> KeyAt(ByteView coordinates);
crypto::Hash Xor(crypto::Hash a, ByteView b);

// One direction of a connection.
class FrameCipher {
 public:
  static constexpr size_t kHeaderSize = 32;  // With its MAC.

  struct Secrets {
    static Secrets From(const crypto::Hash& ephemeral_secret, const crypto::Hash& initiator_nonce,
                        const crypto::Hash& recipient_nonce);

    crypto::Hash aes;
    crypto::Hash mac;
  };

  // `nonce` is that of the side that reads, and `handshake` the message of the side that writes.
  FrameCipher(const Secrets& secrets, const crypto::Hash& nonce, ByteView handshake);

  Bytes Seal(ByteView message);

  // A header gives the size of its message, which then takes BodySize bytes.
  std::optional<size_t> OpenHeader(ByteView header);
  static size_t BodySize(size_t size);
  std::optional<Bytes> OpenBody(ByteView body, size_t size);

 private:
  using Block = ByteArray<16>;

  Block Digest() const;
  Block Mac(ByteView seed);

  const crypto::Hash mac_key_;
  crypto::KeyStream stream_;
  Bytes hashed_;  // All of it is hashed anew for each MAC, since there are two frames at most.
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_RLPX_CIPHER_H_
