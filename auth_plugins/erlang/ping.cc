#include "auth_plugins/erlang/ping.h"

#include "base/fields.h"

namespace kadgate::auth::erlang {
namespace {

// Tags of the external term format.
enum Tag : uint8_t {
  kPid = 88,
  kReference = 90,
  kSmallInteger = 97,
  kLatin1Atom = 100,
  kOldPid = 103,
  kTuple = 104,
  kNil = 106,
  kList = 108,
  kPassThrough = 112,
  kOldReference = 114,
  kSmallLatin1Atom = 115,
  kAtom = 118,
  kSmallAtom = 119,
  kVersion = 131,
};

constexpr uint8_t kSend = 2;
constexpr uint8_t kSendToName = 6;

class TermReader {
 public:
  explicit TermReader(ByteView bytes) : reader_(bytes) {}

  bool Expect(uint8_t tag, uint8_t next) {
    return reader_.Number(1) == tag && reader_.Number(1) == next && reader_.ok();
  }

  bool Version() { return reader_.Number(1) == kVersion; }
  std::optional<std::string_view> Atom() { return Atom(reader_.Number(1)); }

  // The bytes of the next term, or none if it has a kind that no ping holds. It counts the terms
  // still owed rather than recursing, so nesting costs no stack.
  ByteView Term() {
    const ByteView start = reader_.rest();
    for (uint64_t owed = 1; owed > 0; --owed) {
      const uint64_t tag = reader_.Number(1);
      if (tag == kTuple) {
        owed += reader_.Number(1);
      } else if (tag == kList) {
        owed += reader_.Number(4) + 1;
      } else if (!SkipLeaf(tag)) {
        return {};
      }
      if (!reader_.ok()) return {};
    }
    return start.first(start.size() - reader_.rest().size());
  }

 private:
  std::optional<std::string_view> Atom(uint64_t tag) {
    if (tag == kSmallAtom || tag == kSmallLatin1Atom) return reader_.Text(1);
    if (tag == kAtom || tag == kLatin1Atom) return reader_.Text(2);
    return std::nullopt;
  }

  bool SkipLeaf(uint64_t tag) {
    size_t size = 0;
    if (tag == kPid || tag == kOldPid) {
      size = tag == kPid ? 12 : 9;
    } else if (tag == kReference || tag == kOldReference) {
      size = 4 * reader_.Number(2) + (tag == kReference ? 4 : 1);
    } else {
      if (tag == kSmallInteger) reader_.Take(1);
      return tag == kSmallInteger || tag == kNil || Atom(tag);
    }
    const bool has_node = Atom().has_value();
    reader_.Take(size);
    return has_node;
  }

  FieldReader reader_;
};

}  // namespace

Bytes AskToDisconnect(std::string_view name, uint32_t creation) {
  const auto atom = [](std::string_view text) {
    return FieldWriter().Number(1, kSmallAtom).Text(1, text).Finish();
  };
  const Bytes from = FieldWriter()
                         .Number(1, kPid)
                         .Raw(atom(name))
                         .Number(4, 1)
                         .Number(4, 0)
                         .Number(4, creation)
                         .Finish();
  // {6, From, '', net_kernel}, then {'$gen_call', {From, []}, {disconnect, Name}}.
  return FieldWriter()
      .Raw(Bytes{kPassThrough, kVersion, kTuple, 4, kSmallInteger, kSendToName})
      .Raw(from)
      .Raw(atom(""))
      .Raw(atom("net_kernel"))
      .Raw(Bytes{kVersion, kTuple, 3})
      .Raw(atom("$gen_call"))
      .Raw(Bytes{kTuple, 2})
      .Raw(from)
      .Raw(Bytes{kNil, kTuple, 2})
      .Raw(atom("disconnect"))
      .Raw(atom(name))
      .Finish();
}

std::optional<Bytes> AnswerPing(ByteView packet) {
  // {6, From, '', net_kernel}, then {'$gen_call', {From, Tag}, {is_auth, Node}}.
  TermReader terms(packet);
  if (!terms.Expect(kPassThrough, kVersion) || !terms.Expect(kTuple, 4) ||
      !terms.Expect(kSmallInteger, kSendToName) || terms.Term().empty() || !terms.Atom() ||
      terms.Atom() != "net_kernel" || !terms.Version() || !terms.Expect(kTuple, 3) ||
      terms.Atom() != "$gen_call" || !terms.Expect(kTuple, 2)) {
    return std::nullopt;
  }
  const ByteView from = terms.Term();
  const ByteView tag = terms.Term();
  if (from.empty() || tag.empty() || !terms.Expect(kTuple, 2) || terms.Atom() != "is_auth") {
    return std::nullopt;
  }
  // {2, '', From}, then {Tag, yes}.
  return FieldWriter()
      .Raw(Bytes{kPassThrough, kVersion, kTuple, 3, kSmallInteger, kSend, kSmallAtom, 0})
      .Raw(from)
      .Raw(Bytes{kVersion, kTuple, 2})
      .Raw(tag)
      .Number(1, kSmallAtom)
      .Text(1, "yes")
      .Finish();
}

}  // namespace kadgate::auth::erlang
