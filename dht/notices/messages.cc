#include "dht/notices/messages.h"

#include "base/fields.h"
#include "kadgate/plugin.h"

namespace kadgate::dht {

std::optional<NoticeRequest> NoticeRequest::Decode(ByteView payload) {
  FieldReader reader(payload);
  NoticeRequest request;
  request.kind = static_cast<Kind>(reader.Number(1));
  request.plugin = reader.Text(1);
  request.summary = {reader.Array<16>(), reader.Array<16>()};
  request.id = reader.Array<16>();
  request.offset = reader.Number(4);
  if (!reader.ok() || request.kind < Kind::kCompare || request.kind > Kind::kEffect)
    return std::nullopt;
  return request;
}

Bytes NoticeRequest::Encode() const {
  return FieldWriter()
      .Number(1, static_cast<uint8_t>(kind))
      .Text(1, plugin)
      .Raw(summary.digest)
      .Raw(summary.latest)
      .Raw(id)
      .Number(4, offset)
      .Finish();
}

std::optional<NoticeReply> NoticeReply::Decode(ByteView payload) {
  FieldReader reader(payload);
  NoticeReply reply;
  reply.summary = {reader.Array<16>(), reader.Array<16>()};
  reply.size = reader.Number(4);
  reply.data = ToBytes(reader.Take(reader.Number(2)));
  if (!reader.ok() || reply.size > KADGATE_AUTH_MAX_NOTICE || reply.data.size() > kMaxData)
    return std::nullopt;
  return reply;
}

Bytes NoticeReply::Encode() const {
  return FieldWriter()
      .Raw(summary.digest)
      .Raw(summary.latest)
      .Number(4, size)
      .Sized(2, data)
      .Finish();
}

}  // namespace kadgate::dht
