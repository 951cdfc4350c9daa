// How members compare and fetch notices, inside TALKREQ and TALKRESP. The layouts are in
// docs/revocation.md. Bytes after the last field are ignored, so that a message can grow.

#ifndef KADGATE_DHT_NOTICES_MESSAGES_H_
#define KADGATE_DHT_NOTICES_MESSAGES_H_

#include "base/bytes.h"

namespace kadgate::dht {

inline constexpr std::string_view kNoticeProtocol = "kadgate/notice/1";

using NoticeId = ByteArray<16>;

// What a node holds for one plug-in. Both are zero if that is nothing.
struct NoticeSummary {
  NoticeId digest{};  // The XOR of every ID.
  NoticeId latest{};
};

struct NoticeRequest {
  enum class Kind : uint8_t {
    kCompare = 1,  // This is our summary; what is yours?
    kList = 2,     // Which IDs come after `id`?
    kRead = 3,     // Notice `id`, from `offset` on.
    kEffect = 4,   // What has notice `id` done to your members?
  };

  static std::optional<NoticeRequest> Decode(ByteView payload);
  Bytes Encode() const;

  Kind kind = Kind::kCompare;
  std::string plugin;
  NoticeSummary summary;
  NoticeId id{};
  uint32_t offset = 0;
};

struct NoticeReply {
  static constexpr size_t kMaxData = 1024;
  static constexpr size_t kMaxIds = kMaxData / sizeof(NoticeId);

  // Nothing for the empty answer of a node that takes no notices from us.
  static std::optional<NoticeReply> Decode(ByteView payload);
  Bytes Encode() const;

  NoticeSummary summary;

  // Of the whole notice that is read, or 0 if it is not held. For an effect, one more than the
  // entries that it has evicted, or 0 if that cannot be told yet.
  uint32_t size = 0;

  // Part of the notice, or the IDs that are listed. For an effect, the principals that it names and
  // that still pass, each after its length in one byte.
  Bytes data;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_MESSAGES_H_
