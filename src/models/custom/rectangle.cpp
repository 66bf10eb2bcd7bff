#include "models/custom/rectangle.hpp"

#include <cmath>

#include "parameterization/covariance.hpp"

namespace covlab::custom {
namespace {

class RectangleRoutine : public Routine {
 public:
  RectangleRoutine(int size, int closed) : size_(size), closed_(closed) {}

  [[nodiscard]] std::string name() const override { return "log_rectangle"; }

  [[nodiscard]] std::optional<normal::Integration> integration(
      const normal::IntegrationOptions& options) const override {
    return normal::Integrator(options, size_, closed_, 0).method();
  }

  void run(const CallRows& call, Calling& calling) const override {
    static thread_local Work storage;
    Work& work = storage;
    work.rows.clear();
    for (std::size_t row = 0; row < call.rows; ++row) {
      if (call.wanted == nullptr || call.wanted[row] != 0) work.rows.push_back(row);
    }
    for (std::size_t k = 0; work.rows.size() < call.rows && k < call.outputs.size(); ++k)
      std::fill_n(call.outputs[k], call.rows, 0.0);
    if (work.rows.empty()) return;
    work.faults.clear();
    gather_limits(call, work);
    gather_correlations(call, work);

    const std::size_t number = calling.integrals++;
    const normal::Integrator integrator(calling.integration, size_, closed_,
                                        (calling.stream << 20U) + number + 1);
    const normal::Plans own =
        calling.held == nullptr ? integrator.plan(work.rectangles) : normal::Plans();
    integrator.evaluate(work.rectangles, calling.held == nullptr ? own : (*calling.held)[number],
                        calling.effort, work.found);
    if (calling.held == nullptr && calling.made != nullptr) calling.made->push_back(own);
    scatter(call, work);
  }

 private:
  struct Work {
    std::vector<std::size_t> rows;
    normal::Rectangles rectangles;
    normal::LogProbabilities found;
    std::vector<std::pair<std::size_t, double>>
        faults;  // rows that are no rectangle, with their values
  };

  /// The kernel gets a harmless rectangle in place of a faulty one.
  void gather_limits(const CallRows& call, Work& work) const {
    const auto count = std::ssize(work.rows);
    work.rectangles.lower.resize(count, size_);
    work.rectangles.upper.resize(count, size_);
    for (int i = 0; i < size_; ++i) {
      for (Index n = 0; n < count; ++n) {
        const double lower = call.at(2 * i, work.rows[n]);
        const double upper = call.at(2 * i + 1, work.rows[n]);
        work.rectangles.lower(n, i) = lower < upper ? lower : -infinity;
        work.rectangles.upper(n, i) = lower < upper ? upper : 0;
        if (!(lower < upper))
          work.faults.emplace_back(work.rows[n], lower >= upper ? -infinity : missing);
      }
    }
  }

  void gather_correlations(const CallRows& call, Work& work) const {
    const auto own = call.arguments.subspan(2 * size_);
    const bool by_row = std::ranges::any_of(own, &Operand::is_column);
    normal::Rectangles& rectangles = work.rectangles;
    rectangles.own_correlations.resize(by_row ? std::ssize(work.rows) : 0, std::ssize(own));
    Vector pairs(own.size());
    for (Index n = 0; n < (by_row ? std::ssize(work.rows) : 1); ++n) {
      for (Index k = 0; k < pairs.size(); ++k) pairs[k] = call.at(2 * size_ + k, work.rows[n]);
      if (!(pairs.array().abs() < 1).all() ||
          (size_ > 2 && !cholesky_factor(correlation_matrix(pairs, size_)))) {
        pairs.setZero();
        for (const std::size_t row : std::span(work.rows).subspan(n, by_row ? 1 : work.rows.size()))
          work.faults.emplace_back(row, missing);
      }
      if (by_row) rectangles.own_correlations.row(n) = pairs;
    }
    rectangles.correlation = correlation_matrix(pairs, size_);
  }

  void scatter(const CallRows& call, const Work& work) const {
    const auto put = [&](std::size_t output, const double* from, const double* limits) {
      double* to = call.outputs[output];
      for (std::size_t n = 0; n < work.rows.size(); ++n)
        to[work.rows[n]] = limits != nullptr && std::isinf(limits[n]) ? 0 : from[n];
    };
    put(0, work.found.value.data(), nullptr);
    for (int i = 0; i < size_ && call.outputs.size() > 1; ++i) {
      put(1 + 2 * i, work.found.d_lower.col(i).data(), work.rectangles.lower.col(i).data());
      put(2 + 2 * i, work.found.d_upper.col(i).data(), work.rectangles.upper.col(i).data());
    }
    for (std::size_t k = 1 + 2 * size_; k < call.outputs.size(); ++k)
      put(k, work.found.d_correlation.col(k - 1 - 2 * size_).data(), nullptr);
    for (const auto& [row, value] : work.faults) {
      for (double* output : call.outputs.subspan(1)) output[row] = 0;
      if (!std::isnan(call.outputs[0][row])) call.outputs[0][row] = value;
    }
  }

  int size_, closed_;
};

}  // namespace

std::shared_ptr<const Routine> rectangle_routine(int size, int closed) {
  return std::make_shared<RectangleRoutine>(size, closed);
}

}  // namespace covlab::custom
