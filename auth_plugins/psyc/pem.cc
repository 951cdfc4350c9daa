#include "auth_plugins/psyc/pem.h"

#include "base/files.h"

namespace kadgate::psyc {

std::optional<std::string> AsPem(std::string_view raw) {
  const auto text = base::DecodeText(raw);
  if (!text.ok() || text->find("-----BEGIN ") == std::string::npos) return std::nullopt;
  std::string pem;
  for (const char c : *text) {
    const bool line_start = pem.empty() || pem.back() == '\n';
    if (!line_start || (c != ' ' && c != '\t' && c != '\n')) pem += c;
  }
  return pem;
}

}  // namespace kadgate::psyc
