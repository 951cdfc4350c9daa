#include "auth_plugins/psyc/packet.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"

namespace kadgate::psyc {
namespace {

constexpr std::string_view kOperators = ":=+-?@!";
constexpr std::string_view kEndOfData = "\n|\n";

// libpsyc gives a length to anything longer, and doing the same makes our packets equal its own.
constexpr size_t kLongestUncounted = 9;

bool IsOperator(char c) { return kOperators.find(c) != std::string_view::npos; }
bool IsNameCharacter(char c) { return absl::ascii_isalnum(c) || c == '_'; }
bool IsName(std::string_view name) {
  return !name.empty() && std::ranges::all_of(name, IsNameCharacter);
}
bool HasLineFeed(std::string_view text) { return text.find('\n') != std::string_view::npos; }
bool NeedsLength(std::string_view text) {
  return text.size() > kLongestUncounted || HasLineFeed(text);
}

const char* WhyNotRenderable(const Packet& packet) {
  for (const auto* modifiers : {&packet.routing, &packet.entity}) {
    for (const Modifier& modifier : *modifiers) {
      if (!IsOperator(modifier.op) || !IsName(modifier.name)) return "bad operator or name";
    }
  }
  for (const Modifier& modifier : packet.routing) {
    if (HasLineFeed(modifier.value)) return "line feed in a routing value";
  }
  if (packet.state != 0 && packet.state != '=' && packet.state != '?') return "bad state line";
  if (packet.method.empty()) return packet.data.empty() ? nullptr : "data without a method";
  return IsName(packet.method) ? nullptr : "bad method";
}

}  // namespace

std::optional<std::string> Find(const std::vector<Modifier>& modifiers, std::string_view name) {
  std::optional<std::string> value;
  for (const Modifier& modifier : modifiers) {
    if (modifier.name == name && (modifier.op == ':' || modifier.op == '=')) value = modifier.value;
  }
  return value;
}

absl::StatusOr<std::string> Render(const Packet& packet) {
  if (const char* problem = WhyNotRenderable(packet)) return absl::InvalidArgumentError(problem);

  std::string content;
  bool counted = NeedsLength(packet.data) || packet.data == "|";
  if (packet.state != 0) content = {packet.state, '\n'};
  for (const auto& [op, name, value] : packet.entity) {
    content.append(1, op).append(name);
    if (NeedsLength(value)) {
      counted = true;
      content.append(" ").append(std::to_string(value.size()));
    }
    content.append("\t").append(value).append("\n");
  }
  if (!packet.method.empty()) content.append(packet.method).append("\n");
  if (!packet.data.empty()) content.append(packet.data).append("\n");

  std::string out;
  for (const auto& [op, name, value] : packet.routing) {
    out.append(1, op).append(name).append("\t").append(value).append("\n");
  }
  if (counted) out += std::to_string(content.size());
  if (!content.empty()) out.append("\n").append(content);
  return out.append("|\n");
}

absl::StatusOr<std::optional<Packet>> Parser::Next(std::string_view& input) {
  while (error_ == nullptr && !input.empty()) {
    error_ = Step(input.front());
    input.remove_prefix(1);
    if (error_ == nullptr && state_ == State::kComplete) {
      return std::optional(std::exchange(*this, Parser()).packet_);
    }
  }
  if (error_ != nullptr) return absl::InvalidArgumentError(error_);
  return std::optional<Packet>();
}

const char* Parser::Step(char c) {
  if (++size_ > kMaxPacketSize) return "packet too large";

  // As in libpsyc, content with no method may end before its stated length.
  if (state_ == State::kLineStart && c == '|') state_ = State::kBar;
  if (content_left_ && state_ != State::kBar && state_ != State::kFinalLineFeed) {
    if (*content_left_ == 0) return "content longer than stated";
    --*content_left_;
  }

  switch (state_) {
    case State::kLineStart:
      return StartLine(c);
    case State::kName:
      return ReadName(c);
    case State::kValue:
      if (c == '\n') return EndModifier();
      modifier_.value += c;
      return nullptr;
    case State::kValueLength:
    case State::kContentLength:
      return ReadLength(c);
    case State::kBinaryValue:
      if (modifier_.value.size() == length_) {
        return c == '\n' ? EndModifier() : "value longer than stated";
      }
      modifier_.value += c;
      return nullptr;
    case State::kMethod:
      return ReadMethod(c);
    case State::kData:
    case State::kCountedData:
      return ReadData(c);
    case State::kBar:
      state_ = State::kFinalLineFeed;
      return c == '|' ? nullptr : "content longer than stated";
    case State::kFinalLineFeed:
    case State::kComplete:
      state_ = State::kComplete;
      return c == '\n' ? nullptr : "no line feed after the terminator";
  }
  return nullptr;
}

const char* Parser::StartLine(char c) {
  length_.reset();
  if (IsOperator(c)) {
    modifier_ = {.op = c};
    state_ = State::kName;
    return nullptr;
  }
  if (in_content_) {
    if (!IsNameCharacter(c)) return "expected a modifier or a method";
    state_ = State::kMethod;
    return ReadMethod(c);
  }
  if (c != '\n' && !absl::ascii_isdigit(c)) return "expected a modifier or a content length";
  state_ = State::kContentLength;
  return ReadLength(c);
}

const char* Parser::ReadName(char c) {
  if (IsNameCharacter(c)) {
    modifier_.name += c;
    return nullptr;
  }
  if (modifier_.name.empty()) {
    const bool opens_content = in_content_ && packet_.state == 0 && packet_.entity.empty();
    if (!opens_content || c != '\n' || (modifier_.op != '=' && modifier_.op != '?')) {
      return "operator without a name";
    }
    packet_.state = modifier_.op;
    state_ = State::kLineStart;
  } else if (c == '\t') {
    state_ = State::kValue;
  } else if (c == ' ' && in_content_) {
    state_ = State::kValueLength;
  } else {
    return "no tab after a name";
  }
  return nullptr;
}

const char* Parser::ReadLength(char c) {
  if (absl::ascii_isdigit(c)) {
    length_ = length_.value_or(0) * 10 + (c - '0');
    return size_ + *length_ > kMaxPacketSize ? "packet too large" : nullptr;
  }
  if (state_ == State::kValueLength) {
    state_ = State::kBinaryValue;
    return c == '\t' && length_ ? nullptr : "bad value length";
  }
  in_content_ = true;
  content_left_ = length_;
  state_ = State::kLineStart;
  return c == '\n' ? nullptr : "bad content length";
}

const char* Parser::ReadMethod(char c) {
  if (IsNameCharacter(c)) {
    packet_.method += c;
    return nullptr;
  }
  if (c != '\n') return "bad character in a method";
  if (content_left_ == 1U) return "empty line after a method";
  if (content_left_) {
    state_ = *content_left_ == 0 ? State::kBar : State::kCountedData;
  } else {
    state_ = State::kData;
  }
  return nullptr;
}

const char* Parser::ReadData(char c) {
  std::string& data = packet_.data;
  if (state_ == State::kCountedData && content_left_ == 0U) {
    state_ = State::kBar;
    return c == '\n' ? nullptr : "content longer than stated";
  }
  data += c;
  // With no data at all, the method's own line feed begins the ending.
  if (state_ == State::kData && (data == kEndOfData.substr(1) || data.ends_with(kEndOfData))) {
    data.resize(data.size() - std::min(data.size(), kEndOfData.size()));
    state_ = State::kComplete;
  }
  return nullptr;
}

const char* Parser::EndModifier() {
  if (packet_.routing.size() + packet_.entity.size() == kMaxModifiers) return "too many modifiers";
  (in_content_ ? packet_.entity : packet_.routing).push_back(std::move(modifier_));
  state_ = State::kLineStart;
  return nullptr;
}

}  // namespace kadgate::psyc
