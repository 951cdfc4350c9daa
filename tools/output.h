// Results go to standard output, logs to standard error.

#ifndef KADGATE_TOOLS_OUTPUT_H_
#define KADGATE_TOOLS_OUTPUT_H_

#include "absl/status/status.h"
#include "base/bytes.h"
#include "base/json.h"
#include "ethereum/fields.h"
#include "kadgate/options.h"

namespace kadgate::tools {

using base::JsonObject;
using ethereum::Fields;

// What every node in JSON output has: "id" and "record".
JsonObject NodeJson(const Record& record);

// NodeJson, with "seq", "entries" and "decoded".
JsonObject DescribedJson(const Record& record, const Fields& decoded);

// "enode://KEY@IP:PORT" with the UDP port, for clients that do not read "?discport=": ethereumjs,
// and Nethermind up to 1.39.1. None if the record has no UDP endpoint.
std::optional<std::string> PlainEnodeUrl(const Record& record);

// The ID, the endpoint and the record on one line, or NodeJson.
void PrintNode(const Record& record, bool json);

// A line of results, written at once.
void Print(std::string_view line);

double Milliseconds(Duration duration);

// Until this is called, lines of kInfo and above are written as text.
void SetUpLog(LogLevel least, bool json);
void Log(LogLevel level, std::string_view text);

// Why the program fails.
void ReportError(std::string_view text);

// For commands that must go on while nobody reads them: from here on, the log's lines or Print's
// wait in a bounded queue, and are dropped when it is full. Call before any thread is started.
void LogInBackground();
void PrintInBackground();

// A sentence for each of those two streams that is not being read, or cannot be written.
std::vector<std::string> OutputTroubles();

// Logs how many lines a reader has missed, once it has caught up.
void LogOutputGaps();

// Gives the readers a few seconds to take what waits. Fails if any result has not been written.
absl::Status FinishOutput();

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_OUTPUT_H_
