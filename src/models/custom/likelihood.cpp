#include "models/custom/likelihood.hpp"

#include <cmath>
#include <utility>

#include "models/common/rows.hpp"
#include "models/heterogeneity/mixing/likelihood.hpp"

namespace covlab::custom {
namespace {

// A row counts a quarter in the metric when its log-likelihood is this far below the best.
constexpr double poor_fit = 10;
// For a change of a parameter by its own size, or by 1.
constexpr double no_score = 1e-8;
constexpr double some_curvature = 1e-3;
constexpr double probe_step = 1e-4;

class SumOfRows : public Likelihood {
 public:
  SumOfRows(const Source& source, Units units)
      : units_(std::move(units)), weights_(to_vector(units_.weights)) {
    for (int next = 0; next < weights_.size();) {
      const std::size_t first = units_.first_row(next);
      std::vector<int>& members = members_.emplace_back();
      do {
        members.push_back(next);
      } while (++next < weights_.size() && units_.ends[next] - first <= block_rows);
      blocks_.emplace_back(source.compiled,
                           source.data.middleRows(first, units_.ends[next - 1] - first),
                           source.options.integration, blocks_.size());
    }
    for (const Code::Call& call : source.compiled->program.calls()) {
      if (const auto method = call.routine->integration(source.options.integration))
        add_once(methods_, *method);
    }
    std::ranges::sort(methods_);
  }

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    return sum(natural, want, rule, false);
  }

  /// A formula does not say what its latent values are. But a row that shows them has an
  /// information of about 1 in their units, so the mean square of the scores serves. Rows that
  /// these parameters do not describe, such as those of another class, have far larger scores and
  /// must count less. Where every row is at its own maximum, the curvature stands in.
  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    const Evaluation there = sum(natural, Want::opg, {Effort::rough}, true);
    if (!std::isfinite(there.value) || !there.opg.allFinite())
      return Matrix::Zero(natural.size(), natural.size());
    Matrix squares = there.opg / weights_.sum();
    for (Index p = 0; p < natural.size(); ++p) {
      const double size = std::max(1.0, std::abs(natural[p]));
      if (!(squares(p, p) > 0 && squares(p, p) * size * size < no_score)) continue;
      const Vector step = probe_step * size * Vector::Unit(natural.size(), p);
      const Evaluation beside = sum(natural + step, Want::gradient, {Effort::rough}, true);
      if (!std::isfinite(beside.value)) continue;
      const double curvature =
          (there.gradient[p] - beside.gradient[p]) / (step[p] * weights_.sum());
      if (curvature * size * size > some_curvature) squares(p, p) = curvature;
    }
    return squares;
  }

  [[nodiscard]] std::vector<normal::Integration> integration() const override { return methods_; }

 private:
  [[nodiscard]] Evaluation sum(const Vector& natural, Want want, const Rule& rule,
                               bool by_fit) const {
    return sum_of_blocks(members_, natural.size(), want, rule, [&](std::size_t b, BlockRule& own) {
      static thread_local mixing::RowScores storage;
      mixing::RowScores& rows = storage;
      blocks_[b].evaluate(natural, {}, own, want != Want::values, rows);
      const std::vector<int>& members = members_[b];
      if (std::ssize(members) < rows.values.size())
        rows = {by_unit(rows.values, members),
                want == Want::values ? Matrix() : by_unit(rows.scores, members)};
      Vector weights = weights_.segment(members[0], std::ssize(members));
      if (by_fit)
        weights.array() /= (1 + (rows.values.maxCoeff() - rows.values.array()) / poor_fit).square();
      return Evaluation::of_units(rows.values, rows.scores, weights, want);
    });
  }

  [[nodiscard]] Matrix by_unit(const Matrix& rows, const std::vector<int>& members) const {
    Matrix sums(members.size(), rows.cols());
    for (Index n = 0; n < sums.rows(); ++n)
      sums.row(n) = rows.middleRows(units_.first_row(members[n]) - units_.first_row(members[0]),
                                    units_.rows_of(members[n]))
                        .colwise()
                        .sum();
    return sums;
  }

  Units units_;
  Vector weights_;
  std::vector<BoundRows> blocks_;
  std::vector<std::vector<int>> members_;  // the units of each block
  std::vector<normal::Integration> methods_;
};

}  // namespace

mixing::BindRows binder_of(const std::shared_ptr<const Source>& source) {
  return [source](const std::vector<std::size_t>& rows, std::size_t number) {
    return std::make_unique<BoundRows>(source->compiled, source->data(rows, Eigen::indexing::all),
                                       source->options.integration, number);
  };
}

std::shared_ptr<const Likelihood> pooled_likelihood(const Source& source) {
  return std::make_shared<SumOfRows>(source, source.units.apart());
}

std::shared_ptr<const Likelihood> one_class_likelihood(
    const std::shared_ptr<const Source>& source, const std::shared_ptr<const Likelihood>& pooled) {
  const Layout& layout = *source->layout;
  const bool is_panel = std::ssize(source->units.ends) < source->data.rows();
  if (layout.between.empty() && layout.within.empty())
    return is_panel ? std::make_shared<SumOfRows>(*source, source->units) : pooled;
  const auto [by_unit, by_row] = layout.levels_of_points(is_panel);
  return mixing::integrate_over_people(
      {.people = {source->units, by_unit, source->compiled->scored,
                  mixing::row_by_row(binder_of(source), source->compiled->scored)},
       .within = by_row,
       .parameters = layout.parameters,
       .pooled = pooled},
      source->options.mixing);
}

}  // namespace covlab::custom
