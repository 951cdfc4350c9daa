#include "tools/http/document.h"

#include "absl/strings/escaping.h"
#include "base/bytes.h"
#include "crypto/hash.h"

namespace kadgate::tools::http {
namespace {

// The build turns each of these files into a string.
constexpr const char* kSharedStyle =
#include "style.css.inc"
    ;
constexpr const char* kStatusStyle =
#include "status.css.inc"
    ;
constexpr const char* kCopyScript =
#include "copy.js.inc"
    ;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,">)";

}  // namespace

std::string Document(const std::string& title, const std::string& head, const Html& body,
                     const char* script) {
  return absl::StrCat(kHead, Html::Element("title", Html::Text(title)).str(), "\n<style>",
                      kSharedStyle, kStatusStyle, "</style>\n", head, "\n", body.str(),
                      "\n<script>", kCopyScript, script, "</script></html>\n");
}

std::string ScriptHash(const char* script) {
  const crypto::Hash hash = crypto::Sha256({AsBytes(kCopyScript), AsBytes(script)});
  return "sha256-" + absl::Base64Escape(std::string(AsText(hash)));
}

}  // namespace kadgate::tools::http
