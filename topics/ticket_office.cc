#include "topics/ticket_office.h"

#include "wire/rlp.h"

namespace kadgate::topics {
namespace {

// A ticket is its serial number, which is the nonce, and two sealed times.
constexpr size_t kWord = 8;
constexpr size_t kTicketSize = 3 * kWord + crypto::kGcmTagSize;
static_assert(kTicketSize <= 90, "TopDisc in Go refuses a longer ticket");

// Redeemed within one window: about 5 MB. Beyond it, no ticket is honoured rather than one twice.
constexpr size_t kMaxSpent = 65536;

crypto::GcmNonce NonceOf(uint64_t serial) {
  crypto::GcmNonce nonce{};
  StoreBigEndian(serial, nonce);
  return nonce;
}

Time LoadTime(ByteView word) { return Time(Duration(static_cast<int64_t>(LoadBigEndian(word)))); }

}  // namespace

TicketOffice::TicketOffice(crypto::Random& random, Duration window, Binding binding)
    : key_(random.Array<sizeof key_>()),
      window_(window),
      binding_(binding),
      serial_(random.Next()),
      spent_(kMaxSpent) {}

Bytes TicketOffice::BoundData(const Application& application) const {
  const ByteView record =
      binding_ == Binding::kThisRecord ? application.provider.record.encoded() : ByteView();
  wire::RlpWriter data;
  data.String(application.provider.id().bytes).String(application.source.bytes());
  return ToBytes(data.String(application.topic.bytes).String(record).bytes());
}

Bytes TicketOffice::Issue(const Application& application, Time since, Time opens) {
  ByteArray<2 * kWord> times;
  StoreBigEndian(since.time_since_epoch().count(), std::span(times).first(kWord));
  StoreBigEndian(opens.time_since_epoch().count(), std::span(times).last(kWord));
  Bytes ticket(kTicketSize);
  StoreBigEndian(++serial_, std::span(ticket).first(kWord));
  cipher_.Seal(key_, NonceOf(serial_), BoundData(application), times, &ticket[kWord]);
  return ticket;
}

Time TicketOffice::Redeem(const Application& application, Time now) {
  while (spent_.oldest() != nullptr && *spent_.oldest() < now) spent_.EraseOldest();
  if (application.ticket.size() != kTicketSize) return now;
  const uint64_t serial = LoadBigEndian(application.ticket.first(kWord));
  ByteArray<2 * kWord> buffer;
  const auto times = cipher_.Open(key_, NonceOf(serial), BoundData(application),
                                  application.ticket.subspan(kWord), buffer.data());
  if (!times) return now;
  const Time opens = LoadTime(times->last(kWord));
  if (now < opens || now > opens + window_) return now;
  if (spent_.Peek(serial) != nullptr || spent_.size() == kMaxSpent) return now;
  spent_.Put(serial, now + window_);
  return LoadTime(times->first(kWord));
}

}  // namespace kadgate::topics
