#include "base/http/head_parser.h"

#ifdef KADGATE_HAVE_LLHTTP
#include <llhttp.h>
#else
#include <http_parser.h>
#endif

#include <optional>
#include <utility>

#include "absl/strings/ascii.h"

namespace kadgate::base {
namespace {

// The two libraries have the same callbacks and fields, and differ in these.
#ifdef KADGATE_HAVE_LLHTTP

using Parser = llhttp_t;
using Settings = llhttp_settings_t;

void Start(Parser& parser, const Settings& settings, bool request) {
  llhttp_init(&parser, request ? HTTP_REQUEST : HTTP_RESPONSE, &settings);
}

bool Execute(Parser& parser, const Settings& /*settings*/, std::string_view bytes) {
  return llhttp_execute(&parser, bytes.data(), bytes.size()) == HPE_OK;
}

const char* MethodOf(const Parser& parser) {
  return llhttp_method_name(static_cast<llhttp_method_t>(parser.method));
}

#else

using Parser = http_parser;
using Settings = http_parser_settings;

void Start(Parser& parser, const Settings& /*settings*/, bool request) {
  http_parser_init(&parser, request ? HTTP_REQUEST : HTTP_RESPONSE);
}

bool Execute(Parser& parser, const Settings& settings, std::string_view bytes) {
  http_parser_execute(&parser, &settings, bytes.data(), bytes.size());
  return parser.http_errno == HPE_OK;
}

const char* MethodOf(const Parser& parser) {
  return http_method_str(static_cast<http_method>(parser.method));
}

#endif

}  // namespace

struct HttpHeadParser::State {
  static State& Of(Parser* parser) { return *static_cast<State*>(parser->data); }

  void EndField() {
    if (!value) return;
    head.fields[absl::AsciiStrToLower(name)] += std::string(absl::StripAsciiWhitespace(*value));
    name.clear();
    value.reset();
  }

  Parser parser{};
  Settings settings{};
  Progress progress = Progress::kIncomplete;
  HttpHead head;
  std::string name;
  std::optional<std::string> value;
  char last = 0;
};

HttpHeadParser::HttpHeadParser(Kind kind) : state_(std::make_unique<State>()) {
  Settings& settings = state_->settings;
  settings.on_url = [](Parser* parser, const char* at, size_t size) {
    State::Of(parser).head.target.append(at, size);
    return 0;
  };
  settings.on_header_field = [](Parser* parser, const char* at, size_t size) {
    State::Of(parser).EndField();
    State::Of(parser).name.append(at, size);
    return 0;
  };
  settings.on_header_value = [](Parser* parser, const char* at, size_t size) {
    auto& value = State::Of(parser).value;
    (value ? *value : value.emplace()).append(at, size);
    return 0;
  };
  settings.on_headers_complete = [](Parser* parser) {
    State& state = State::Of(parser);
    state.EndField();
    if (parser->type == HTTP_REQUEST) state.head.method = MethodOf(*parser);
    state.head.status = parser->status_code;
    state.head.upgrade = parser->upgrade != 0;
    state.progress = Progress::kComplete;
    return -1;  // Stops either library.
  };
  Start(state_->parser, settings, kind == Kind::kRequest);
  state_->parser.data = state_.get();
}

HttpHeadParser::~HttpHeadParser() = default;

HttpHeadParser::Progress HttpHeadParser::Feed(std::string_view bytes) {
  Progress& progress = state_->progress;
  if (progress != Progress::kIncomplete || bytes.empty()) return progress;
  // People type requests into netcat, and llhttp misreads bare line feeds even when told to take
  // them. With no bodies, they can smuggle nothing.
  std::string text;
  for (const char byte : bytes) {
    if (std::exchange(state_->last, byte) != '\r' && byte == '\n') text += '\r';
    text += byte;
  }
  const bool ok = Execute(state_->parser, state_->settings, text);
  if (!ok && progress == Progress::kIncomplete) progress = Progress::kMalformed;
  return progress;
}

const HttpHead& HttpHeadParser::head() const { return state_->head; }

std::string HttpHead::Path() const {
  std::string path = target.substr(0, target.find_first_of("?#"));
  const size_t scheme = path.starts_with('/') ? std::string::npos : path.find("://");
  return scheme == std::string::npos ? path : path.erase(0, path.find('/', scheme + 3));
}

}  // namespace kadgate::base
