// Draws a series of lookups. All its text is ours or a number, so none needs escaping.

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/percentile.h"
#include "tools/lookup/series.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using absl::StrAppendFormat;

constexpr const char* kLookupPageHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,"><title>kadgate lookups</title>
<style>
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 60rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin: 0 0 .5rem }
h2 { font-size: 1.05rem; margin: 1.5rem 0 .2rem }
p { margin: .2rem 0 }
th { font-weight: 400; opacity: .75; text-align: left; padding-right: 1.5rem; white-space: nowrap }
td { white-space: pre-wrap }
svg { width: 100%; font-size: 11px; fill: currentColor }
.grid { stroke: #8884 }
.mark { stroke: currentColor; stroke-dasharray: 3 }
.result { fill: #1b87b8; color: #1b87b8 }
.other { fill: #8a8f98; color: #8a8f98 }
.silent { fill: #d9622b; color: #d9622b }
.wait { opacity: .45 }
</style>
<h1>Lookups</h1>
)";

// In the drawings' own units, of which the page is 900 wide.
constexpr double kPlotLeft = 130;
constexpr double kPlotWidth = 745;
constexpr double kRowHeight = 15;
constexpr int kBars = 40;

// Milliseconds from left to right, in round steps.
class TimeAxis {
 public:
  explicit TimeAxis(double most) {
    most = std::max(most, 0.1);
    const double power = std::pow(10, std::floor(std::log10(most / 8)));
    for (const int factor : {10, 5, 2, 1}) {
      if (factor * power >= most / 8) step_ = factor * power;
    }
    end_ = std::ceil(most / step_) * step_;
  }

  double end() const { return end_; }
  double X(double ms) const { return kPlotLeft + kPlotWidth * ms / end_; }

  // Opens a drawing whose plot ends at `bottom`.
  std::string Open(const char* label, double bottom) const {
    std::string svg = absl::StrFormat(R"(<svg viewBox="0 0 900 %.0f" role="img" aria-label="%s">)",
                                      bottom + 22, label);
    for (int i = 0; i * step_ < end_ + step_ / 2; ++i) {
      StrAppendFormat(&svg, R"(<path class="grid" d="M%.1f 14V%.0f"/>)", X(i * step_), bottom);
      StrAppendFormat(&svg, R"(<text x="%.1f" y="%.0f" text-anchor="middle">%g ms</text>)",
                      X(i * step_), bottom + 15, i * step_);
    }
    return svg;
  }

 private:
  double step_ = 1;
  double end_;
};

std::string DrawSpread(const std::vector<double>& times) {
  constexpr double kBottom = 170;
  const TimeAxis axis(std::ranges::max(times));
  std::array<int, kBars> counts{};
  for (const double time : times) ++counts[std::min<int>(kBars * time / axis.end(), kBars - 1)];
  const int most = std::ranges::max(counts);
  std::string svg = axis.Open("The spread of the lookups' times", kBottom);
  StrAppendFormat(&svg, R"(<text x="%.0f" y="24" text-anchor="end">%d lookups</text>)",
                  kPlotLeft - 8, most);
  for (int i = 0; i < kBars; ++i) {
    const double height = (kBottom - 20) * counts[i] / most;
    const double from = axis.end() * i / kBars;
    StrAppendFormat(&svg,
                    R"(<rect class="result" x="%.1f" y="%.1f" width="%.1f" height="%.1f">)"
                    "<title>%d from %g ms</title></rect>\n",
                    axis.X(from), kBottom - height, kPlotWidth / kBars - 1, height, counts[i],
                    from);
  }
  for (const int percent : {50, 95}) {
    const double x = axis.X(base::Percentile(times, percent / 100.0));
    StrAppendFormat(
        &svg,
        R"(<path class="mark" d="M%.1f 2V%.0f"/><text x="%.1f" y="10" text-anchor="%s">p%d</text>)",
        x, kBottom, x + (percent == 50 ? -3 : 3), percent == 50 ? "end" : "start", percent);
  }
  return svg + "</svg>\n";
}

void DrawRequest(const TracedRequest& request, const LookupSample& sample, const TimeAxis& axis,
                 double y, std::string& svg) {
  const double sent = Milliseconds(request.sent);
  const double end = request.answered ? Milliseconds(*request.answered) : sample.milliseconds;
  const double asked = request.challenged ? Milliseconds(*request.challenged)
                       : request.answered ? sent
                                          : end;
  const bool in_result = std::ranges::count(sample.closest, request.node) != 0;
  StrAppendFormat(&svg, R"(<g class="%s"><title>sent at %.1f ms; %s</title>)",
                  !request.answered ? "silent"
                  : in_result       ? "result"
                                    : "other",
                  sent,
                  request.answered ? absl::StrFormat("%d records at %.1f ms", request.records, end)
                                   : "no answer");
  const auto bar = [&](const char* kind, double from, double to) {
    if (to <= from) return;
    StrAppendFormat(&svg, R"(<rect class="%s" x="%.1f" y="%.0f" width="%.1f" height="9"/>)", kind,
                    axis.X(from), y + 3, std::max(axis.X(to) - axis.X(from) - 1, 1.0));
  };
  bar("wait", sent, asked);
  bar("asked", asked, end);
  for (const Duration overdue : request.overdue) {
    StrAppendFormat(&svg, R"(<rect x="%.1f" y="%.0f" width="2" height="13"/>)",
                    axis.X(Milliseconds(overdue)) - 1, y + 1);
  }
  svg += "</g>\n";
}

// A row for each node, the farthest first, so that the requests run down towards the target.
std::string DrawTimeline(const LookupSample& sample) {
  std::map<NodeId, std::vector<const TracedRequest*>, std::greater<>> rows;  // By XOR distance.
  for (const TracedRequest& request : sample.requests) {
    NodeId distance = request.node;
    for (size_t i = 0; i < distance.bytes.size(); ++i) distance.bytes[i] ^= sample.target.bytes[i];
    rows[distance].push_back(&request);
  }
  const TimeAxis axis(sample.milliseconds);
  double y = 16;
  std::string svg = axis.Open("One lookup's requests", y + kRowHeight * rows.size());
  svg += R"(<text y="10">node</text><text x="122" y="10" text-anchor="end">distance</text>)";
  for (const auto& [distance, requests] : rows) {
    StrAppendFormat(
        &svg, R"(<text y="%.0f">%s</text><text x="122" y="%.0f" text-anchor="end">%d</text>)",
        y + 11, requests[0]->node.ToString().substr(0, 8), y + 11, LogDistance({}, distance));
    for (const TracedRequest* request : requests) DrawRequest(*request, sample, axis, y, svg);
    y += kRowHeight;
  }
  return svg + "</svg>\n";
}

}  // namespace

std::string FormatLookupReport(const LookupSeries& series) {
  std::string html = absl::StrCat(kLookupPageHead, "<table>\n");
  for (const auto& [name, value] : series.Lines())
    absl::StrAppend(&html, "<tr><th>", name, "<td>", value, "\n");
  const LookupSample& typical = series.Typical();
  absl::StrAppend(&html, "</table>\n<h2>The spread of times</h2>\n", DrawSpread(series.times()));
  StrAppendFormat(
      &html,
      "<h2>A typical lookup</h2>\n<p>For %s…, in %.1f ms and %d requests. The nodes nearest the "
      "target are at the bottom.</p>\n"
      R"(<p><b class="result">■</b> in the result &emsp;<b class="other">■</b> answered &emsp;)"
      R"(<b class="silent">■</b> silent</p><p>A pale bar awaits a handshake's challenge, )"
      "and a tick is a packet that was overdue.</p>\n",
      typical.target.ToString().substr(0, 16), typical.milliseconds, typical.requests.size());
  return html + DrawTimeline(typical) + "</html>\n";
}

}  // namespace kadgate::tools
