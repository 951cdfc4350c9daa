#include "bench/topics/plot.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_format.h"

namespace kadgate::bench {
namespace {

constexpr double kLeft = 60;
constexpr double kRight = 650;
constexpr double kTop = 50;
constexpr double kBottom = 310;
constexpr int kWidest = 256;

// Told apart by the colour-blind too, and by their dashes where they overlap.
constexpr std::array kStrokes = {
    R"(stroke="#0072b2")", R"(stroke="#009e73" stroke-dasharray="7 5")", R"(stroke="#d55e00")"};

std::string Text(double x, double y, const char* anchor, const std::string& text) {
  return absl::StrFormat("<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor,
                         text);
}

}  // namespace

std::string PlotRadii(const std::vector<RadiusCurve>& curves, size_t nodes) {
  double last = 1;
  int least = kWidest - 1;
  for (const RadiusCurve& curve : curves) {
    for (const auto& [minutes, radius] : curve.points) {
      last = std::max(last, minutes);
      least = std::min(least, static_cast<int>(radius - 0.5));
    }
  }
  const auto x = [&](double minutes) { return kLeft + (kRight - kLeft) * minutes / last; };
  const auto y = [&](double radius) {
    return kTop + (kBottom - kTop) * (kWidest - radius) / (kWidest - least);
  };

  std::string svg =
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"720\" height=\"360\" "
      "font-family=\"sans-serif\" font-size=\"13\">\n"
      "<title>The mean radius of each topic's providers, over time</title>\n"
      "<rect width=\"720\" height=\"360\" fill=\"white\"/>\n";
  svg += Text(10, kTop - 20, "start", "Radius, as a log distance");
  svg += Text(710, kTop - 20, "end", "Nodes within it");
  svg += Text((kLeft + kRight) / 2, kBottom + 40, "middle", "Minutes since the first ad");
  for (int radius = least; radius <= kWidest; ++radius) {
    absl::StrAppendFormat(&svg, "<path d=\"M%.0f %.1fH%.0f\" stroke=\"#ddd\"/>\n", kLeft, y(radius),
                          kRight);
    svg += Text(kLeft - 8, y(radius) + 4, "end", std::to_string(radius));
    svg += Text(710, y(radius) + 4, "end",
                absl::StrFormat("%.0f", std::ldexp(static_cast<double>(nodes), radius - kWidest)));
  }
  for (int minute = 0; minute <= last; minute += 2) {
    svg += Text(x(minute), kBottom + 18, "middle", std::to_string(minute));
  }
  for (size_t i = 0; i < curves.size(); ++i) {
    const double key = kLeft + 90 + 160 * static_cast<double>(i);
    std::string path = absl::StrFormat("M%.0f %.0fh24", key, kTop + 13);
    char verb = 'M';
    for (const auto& [minutes, radius] : curves[i].points) {
      absl::StrAppendFormat(&path, "%c%.1f %.1f", verb, x(minutes), y(radius));
      verb = 'L';
    }
    absl::StrAppendFormat(&svg, "<path d=\"%s\" fill=\"none\" stroke-width=\"2\" %s/>\n", path,
                          kStrokes[i % kStrokes.size()]);
    svg += Text(key + 30, kTop + 17, "start", curves[i].label);
  }
  return svg + "</svg>\n";
}

}  // namespace kadgate::bench
