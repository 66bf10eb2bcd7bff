#include "models/logit/long_likelihood.hpp"

#include <utility>

#include "formula/column_math.hpp"
#include "linalg/columns.hpp"
#include "models/common/rows.hpp"
#include "models/system/equations.hpp"
#include "models/system/margins.hpp"
#include "os/interrupt.hpp"
#include "os/parallel.hpp"

namespace covlab::logit {
namespace {

using systems::Jacobian;
using systems::Predicted;

/// The other rows of each choice, less its first.
Matrix differenced(const Matrix& whole, const std::vector<Index>& ends) {
  Matrix result(ends.back(), whole.cols());
  for (Index k = 0; k < whole.cols(); ++k) {
    const double* from = whole.col(k).data();
    double* to = result.col(k).data();
    for (Index row = 0; const Index end : ends) {
      const double chosen = *from++;
      for (; row < end; ++row) to[row] = *from++ - chosen;
    }
  }
  return result;
}

Predicted differenced(const Predicted& whole, const std::vector<Index>& ends) {
  return {differenced(whole.value, ends),
          std::make_shared<const Jacobian>(
              Jacobian{whole.jacobian->parameters, differenced(whole.jacobian->values, ends)})};
}

/// Turns the differences into probabilities, and returns each choice's log probability.
Vector take_probabilities(Vector& others, const std::vector<Index>& ends) {
  Vector values(ends.size());
  for (Index row = 0, s = 0; s < values.size(); ++s) {
    double largest = 0;
    for (Index other = row; other < ends[s]; ++other) largest = std::max(largest, others[other]);
    for (; row < ends[s]; ++row) others[row] -= largest;
    values[s] = -largest;
  }
  Vector totals = values;
  for (Vector* column : {&others, &totals})
    transform_column(Expression::Kind::exp, column->data(), column->size());
  for (Index row = 0, s = 0; s < values.size(); ++s) {
    for (Index other = row; other < ends[s]; ++other) totals[s] += others[other];
    for (const double share = 1 / totals[s]; row < ends[s]; ++row) others[row] *= share;
  }
  take_logs(totals.data(), totals.size());
  return values - totals;
}

/// -Σ P · slopes, for each choice.
Matrix scores_of(const Matrix& slopes, const Vector& shares, const std::vector<Index>& ends) {
  Matrix scores(ends.size(), slopes.cols());
  for (Index k = 0; k < slopes.cols(); ++k) {
    const double* column = slopes.col(k).data();
    for (Index row = 0, s = 0; s < scores.rows(); ++s) {
      double sum = 0;
      for (; row < ends[s]; ++row) sum -= shares[row] * column[row];
      scores(s, k) = sum;
    }
  }
  return scores;
}

/// A value for each difference, of one for each choice.
Vector by_difference(const Vector& values, const std::vector<Index>& ends) {
  Vector result(ends.back());
  for (Index row = 0, s = 0; s < values.size(); ++s) {
    for (; row < ends[s]; ++row) result[row] = values[s];
  }
  return result;
}

class LongLikelihood : public Likelihood {
 public:
  LongLikelihood(std::shared_ptr<const LongDesign> design, Vector weights)
      : design_(std::move(design)),
        layout_(*design_->layout),
        utility_(layout_.equations[1].mean),
        weights_(std::move(weights)) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const auto of_block = [&](std::size_t b, BlockRule&) -> Evaluation {
      auto [shares, slopes] = design_->differences(b, natural);
      if (!std::isfinite(shares.sum())) return {missing};
      const std::vector<Index>& ends = design_->blocks[b].ends;
      const Vector values = take_probabilities(shares, ends);
      const Vector weights = weights_(design_->choices[b]);
      if (want == Want::gradient) {
        Evaluation part{values.dot(weights), Vector::Zero(natural.size())};
        part.gradient(utility_.parameters) =
            -cross_product(slopes->values, by_difference(weights, ends), shares);
        return part;
      }
      Matrix scores = Matrix::Zero(values.size(), want == Want::values ? 0 : natural.size());
      if (want != Want::values)
        scores(Eigen::indexing::all, utility_.parameters) = scores_of(slopes->values, shares, ends);
      return Evaluation::of_units(values, scores, weights, want);
    };
    return sum_of_blocks(design_->choices, natural.size(), want, rule, of_block);
  }

  /// Less the covariance of the slopes under the probabilities, summed over the choices.
  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& /*rule*/) const override {
    if (!has_hessian()) return {};
    return summed(natural, [&](std::size_t b, Predicted& own, const Vector& weights) -> Matrix {
      const std::vector<Index>& ends = design_->blocks[b].ends;
      (void)take_probabilities(own.value, ends);
      const Matrix& slopes = own.jacobian->values;
      return outer_product(scores_of(slopes, own.value, ends), weights) -
             outer_product(slopes, own.value.cwiseProduct(by_difference(weights, ends)));
    });
  }

  [[nodiscard]] bool has_hessian() const override { return utility_.linear; }

  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    const double count = weights_.cwiseSign().sum();
    const auto mean_squares = [&](const auto& slopes_in) {
      return summed(natural, [&](std::size_t b, Predicted& own, const Vector& weights) {
        // A choice counts once, however many alternatives it has.
        const std::vector<Index>& ends = design_->blocks[b].ends;
        Vector shares = weights.cwiseSign() / count;
        for (Index s = 0; s < shares.size(); ++s)
          shares[s] /= static_cast<double>(std::max<Index>(1, ends[s] - (s > 0 ? ends[s - 1] : 0)));
        return outer_product(slopes_in(b, own.jacobian->values), by_difference(shares, ends));
      });
    };
    Matrix total =
        mean_squares([](std::size_t, const Matrix& slopes) -> const Matrix& { return slopes; });
    // Where a formula has no slope, as b² has none at 0, its second derivative sets the unit.
    for (const int p : layout_.nonlinear_coefficients()) {
      const Vector step = systems::small_step(natural[p]) * Vector::Unit(natural.size(), p);
      const Matrix second = mean_squares([&](std::size_t b, const Matrix& slopes) -> Matrix {
        return (design_->differences(b, natural + step).jacobian->values - slopes) / step[p];
      });
      total(p, p) = std::fmax(total(p, p), std::sqrt(second(p, p)));
    }
    for (int p = 0; p < total.rows(); ++p) {
      if (!layout_.is_held(p)) continue;
      total.row(p).setZero();
      total.col(p).setZero();
    }
    return total;
  }

  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override {
    std::vector<int> free = first_integers(static_cast<int>(utility_.parameters.size()));
    std::erase_if(free, [&](int k) { return layout_.is_held(utility_.parameters[k]); });
    std::vector<int> parameters;
    for (const int k : free) parameters.push_back(utility_.parameters[k]);
    std::vector<systems::Margin> margins;
    for (std::size_t b = 0; b < design_->blocks.size(); ++b) {
      const Vector signs = -weights_(design_->choices[b]).cwiseSign();
      Matrix slopes = design_->differences(b, natural).jacobian->values(Eigen::indexing::all, free);
      scale_rows(slopes.data(), slopes.rows(), slopes.cols(),
                 by_difference(signs, design_->blocks[b].ends).data());
      margins.push_back({1, false, {parameters, std::move(slopes)}});
    }
    return systems::find_separation(layout_, margins);
  }

  [[nodiscard]] std::vector<normal::Integration> integration() const override { return {}; }

 private:
  /// The sum over the blocks of a matrix by the utility's parameters.
  template <typename OfBlock>
  [[nodiscard]] Matrix summed(const Vector& natural, OfBlock of_block) const {
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    const auto compute = [&](std::size_t b) -> Matrix {
      check_interrupt();
      Predicted own = design_->differences(b, natural);
      return of_block(b, own, Vector(weights_(design_->choices[b])));
    };
    (void)parallel_sum(design_->blocks.size(), compute, [&](std::size_t, const Matrix& part) {
      total(utility_.parameters, utility_.parameters) += part;
      return true;
    });
    return total;
  }

  std::shared_ptr<const LongDesign> design_;
  const systems::Layout& layout_;
  const systems::Differentiated& utility_;
  Vector weights_;
};

}  // namespace

LongDesign::LongDesign(std::shared_ptr<const systems::Layout> laid_out, const LongRows& rows,
                       const ChoiceSets& sets)
    : layout(std::move(laid_out)) {
  const systems::Differentiated& utility = layout->equations[1].mean;
  const Vector zeros = Vector::Zero(layout->parameters.size());
  for (std::size_t next = 0; next < sets.ends.size();) {
    check_interrupt();
    const std::size_t first = sets.first(next);
    Block& block = blocks.emplace_back();
    std::vector<int>& own = choices.emplace_back();
    do {
      own.push_back(static_cast<int>(next));
      block.ends.push_back(static_cast<Index>(sets.ends[next] - first - own.size()));
    } while (++next < sets.ends.size() && sets.ends[next] - first <= block_rows);
    const auto some = std::span(sets.rows).subspan(first, sets.first(next) - first);
    block.utility.emplace(utility,
                          rows.for_formula(utility.formula.expression, {some.begin(), some.end()}),
                          Mask(some.size(), 1));
    block.at_zero.value.setZero(block.ends.back());
    if (utility.linear) {
      const Predicted whole = block.utility->at(zeros);
      block.at_zero = differenced(whole, block.ends);
      block.squares = whole.jacobian->values.colwise().squaredNorm();
      block.utility.reset();
    }
    if (!sets.corrections.empty())
      block.at_zero.value += differenced(
          Eigen::Map<const Vector>(&sets.corrections[first], std::ssize(some)), block.ends);
  }
}

Predicted LongDesign::differences(std::size_t block, const Vector& natural) const {
  const Block& own = blocks[block];
  if (own.utility) {
    Predicted found = differenced(own.utility->at(natural), own.ends);
    found.value += own.at_zero.value;
    return found;
  }
  Predicted found = own.at_zero;
  const auto& [parameters, slopes] = *found.jacobian;
  add_combination(slopes.data(), slopes.rows(), slopes.cols(), Vector(natural(parameters)).data(),
                  found.value.data());
  return found;
}

void LongDesign::visit(const Vector& natural, const systems::VisitDifferences& visit) const {
  for (const Block& block : blocks) {
    if (!block.utility) {
      visit(*block.at_zero.jacobian, block.squares);
      continue;
    }
    const Predicted whole = block.utility->at(natural);
    visit(*differenced(whole, block.ends).jacobian, whole.jacobian->values.colwise().squaredNorm());
  }
}

std::shared_ptr<const Likelihood> long_likelihood(std::shared_ptr<const LongDesign> design,
                                                  Vector weights) {
  return std::make_shared<LongLikelihood>(std::move(design), std::move(weights));
}

}  // namespace covlab::logit
