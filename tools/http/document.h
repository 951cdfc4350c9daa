// A whole page around its markup, with the shared style and the script of the copy buttons.

#ifndef KADGATE_TOOLS_HTTP_DOCUMENT_H_
#define KADGATE_TOOLS_HTTP_DOCUMENT_H_

#include "tools/http/markup.h"

namespace kadgate::tools::http {

// `head` and `script` are our own source, which is added to what every page has.
std::string Document(const std::string& title, const std::string& head, const Html& body,
                     const char* script = "");

// For Page::script_hash, of a document with that `script`.
std::string ScriptHash(const char* script = "");

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_DOCUMENT_H_
