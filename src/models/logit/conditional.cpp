// With m the largest available utility:  log P(j) = V(j) - m - log Σ exp(V(k) - m)
#include "formula/column_math.hpp"
#include "linalg/columns.hpp"
#include "models/logit/choice.hpp"

namespace covlab::logit {
namespace {

using namespace systems;

constexpr double unavailable = -1e300;

class ConditionalTerms : public Terms {
 public:
  /// A row without a choice has one alternative, and takes it.
  ConditionalTerms(const Observed& observed, int outcome, int first)
      : offsets_(observed.seen.size(), observed.used.size()),
        chosen_(offsets_.rows(), offsets_.cols()),
        outcome_(outcome),
        first_(first) {
    for (Index k = 0; k < offsets_.cols(); ++k) {
      for (Index row = 0; row < offsets_.rows(); ++row) {
        const bool is_chosen = k == std::max(0, observed.code[row]);
        chosen_(row, k) = is_chosen ? 1 : 0;
        offsets_(row, k) = is_chosen || observed.used[k][row] != 0 ? 0 : unavailable;
      }
    }
  }

  bool add(const Vector& /*natural*/, const Limits& limits, BlockRule& /*rule*/,
           Contributions& sums, const EndOfLayer& end_of_layer) const override {
    auto terms = sums.derivatives.mean.middleCols(first_, offsets_.cols());
    take_probabilities(limits, terms, sums.values);
    terms = chosen_ - terms;
    end_of_layer({outcome_}, {});
    return true;
  }

  /// Less the covariance of the utilities' slopes under the probabilities, summed over the rows.
  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural, const Linearisation& equations,
                                              const Vector& weights,
                                              Effort /*effort*/) const override {
    Matrix shares(offsets_.rows(), offsets_.cols());
    Vector values = Vector::Zero(shares.rows());
    take_probabilities(equations.limits, shares, values);
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    Matrix means = Matrix::Zero(shares.rows(), natural.size());
    for (Index k = 0; k < shares.cols(); ++k) {
      const Jacobian& slopes = equations.mean[first_ + k];
      slopes.add_scores(shares.col(k), means);
      total(slopes.parameters, slopes.parameters) -=
          outer_product(slopes.values, weights.cwiseProduct(shares.col(k)));
    }
    return total + outer_product(means, weights);
  }

  [[nodiscard]] bool has_hessian() const override { return true; }
  [[nodiscard]] std::set<normal::Integration> integration() const override { return {}; }

 private:
  /// Adds each row's log probability to `values`.
  void take_probabilities(const Limits& limits, Eigen::Ref<Matrix> shares, Vector& values) const {
    shares = limits.mean.middleCols(first_, offsets_.cols()) + offsets_;
    const Index rows = shares.rows();
    Vector largest = shares.col(0);
    for (Index k = 1; k < shares.cols(); ++k) largest = largest.cwiseMax(shares.col(k));
    Vector totals = Vector::Zero(rows);
    for (Index k = 0; k < shares.cols(); ++k) {
      shares.col(k) -= largest;
      add_products(1, chosen_.col(k).data(), shares.col(k).data(), rows, values.data());
      transform_column(Expression::Kind::exp, shares.col(k).data(), rows);
      totals += shares.col(k);
    }
    const double one = 1;
    compute_column(Expression::Kind::divide, {&one, false}, {totals.data()}, rows, totals.data());
    scale_rows(shares.data(), rows, shares.cols(), totals.data());
    take_logs(totals.data(), rows);
    values += totals;
  }

  Matrix offsets_;
  Matrix chosen_;
  int outcome_;
  int first_;  // of its equations
};

}  // namespace

std::unique_ptr<Terms> conditional_terms(const Equations& equations, int outcome) {
  return std::make_unique<ConditionalTerms>(equations.observed()[outcome], outcome,
                                            equations.outcomes()[outcome].equation);
}

}  // namespace covlab::logit
