#include "models/logit/peak.hpp"

#include <array>

#include "covlab/fit.hpp"

namespace covlab::logit {
namespace {

// The integrand is negligible where its log is this far below the peak.
constexpr double depth = 23;
constexpr Index most_batches = 256;
constexpr int most_moves = 60;
// Cubed, these are relative errors of about 3e-9 and 1e-15.
constexpr double usual_range = 1.5e-3;
constexpr double fine_range = 1e-5;

void evaluate(const LogIntegrand& integrand, double first, double step, Matrix& rows) {
  std::array<double, peak_batch> points{};
  for (Index k = 0; k < peak_batch; ++k) points[k] = first + static_cast<double>(k) * step;
  integrand(points.data(), rows);
}

/// Moves the grid until the peak fills at least half of it and both ends are negligible.
bool locate(const LogIntegrand& integrand, double& low, double& step, Matrix& rows) {
  for (int round = 0; round < most_moves; ++round) {
    evaluate(integrand, low, step, rows);
    const double peak = rows.col(0).maxCoeff();
    if (!std::isfinite(peak)) return false;
    Index first = 0;
    Index last = peak_batch - 1;
    // The peak itself must pass, even where it is so low that the depth is lost in rounding.
    while (!(rows(first, 0) >= peak - depth)) ++first;
    while (!(rows(last, 0) >= peak - depth)) --last;
    if (first > 0 && last < peak_batch - 1 && last - first >= peak_batch / 2 - 3) return true;
    const Index begin = first == 0 ? -peak_batch / 2 : first - 1;
    const Index end = last == peak_batch - 1 ? last + peak_batch / 2 : last + 1;
    low += static_cast<double>(begin) * step;
    step *= static_cast<double>(end - begin) / (peak_batch - 1);
  }
  return false;
}

}  // namespace

Vector integrate_peak(const LogIntegrand& integrand, Index parameters, double low, double high,
                      bool fine) {
  Matrix rows(peak_batch, parameters + 1);
  double step = (high - low) / (peak_batch - 1);
  if (!locate(integrand, low, step, rows)) return Vector::Constant(parameters + 1, missing);
  const double level = rows.col(0).maxCoeff();
  Vector sums = Vector::Zero(parameters + 1);
  std::array<double, 3> thirds{};  // the sums over every third node
  const auto add = [&](Index first_node, Index stride) {
    for (Index k = 0; k < peak_batch; ++k) {
      if (!(rows(k, 0) >= level - 2 * depth)) continue;
      const double weight = std::exp(rows(k, 0) - level);
      rows(k, 0) = 1;
      sums += weight * rows.row(k);
      thirds[(first_node + k * stride) % 3] += weight;
    }
  };
  add(0, 1);
  // The error falls at least geometrically in 1/step, so it is under the cube of the error of the
  // rule with three times the step, and the range of the three such rules measures that.
  for (Index batches = 1; batches < most_batches; batches *= 2) {
    const auto [least, most] = std::minmax({thirds[0], thirds[1], thirds[2]});
    if (most - least < (fine ? fine_range : usual_range) * sums[0]) break;
    step /= 2;
    std::swap(thirds[1], thirds[2]);  // node n becomes node 2n
    for (Index batch = 0; batch < batches; ++batch) {
      const Index first_node = 2 * batch * peak_batch + 1;
      evaluate(integrand, low + static_cast<double>(first_node) * step, 2 * step, rows);
      add(first_node, 2);
    }
  }
  const double total = sums[0];
  sums /= total;
  sums[0] = level + std::log(total * step);
  return sums;
}

}  // namespace covlab::logit
