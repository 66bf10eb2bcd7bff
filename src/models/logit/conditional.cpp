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
  explicit ConditionalTerms(const Observed& observed)
      : offsets_(observed.seen.size(), observed.used.size()),
        chosen_(offsets_.rows(), offsets_.cols()) {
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
    Matrix& terms = sums.derivatives.mean = limits.mean + offsets_;
    const Index rows = terms.rows();
    Vector largest = terms.col(0);
    for (Index k = 1; k < terms.cols(); ++k) largest = largest.cwiseMax(terms.col(k));
    Vector totals = Vector::Zero(rows);
    for (Index k = 0; k < terms.cols(); ++k) {
      terms.col(k) -= largest;
      add_products(1, chosen_.col(k).data(), terms.col(k).data(), rows, sums.values.data());
      transform_column(Expression::Kind::exp, terms.col(k).data(), rows);
      totals += terms.col(k);
    }
    const double one = 1;
    compute_column(Expression::Kind::divide, {&one, false}, {totals.data()}, rows, totals.data());
    for (Index k = 0; k < terms.cols(); ++k)
      terms.col(k) = chosen_.col(k) - terms.col(k).cwiseProduct(totals);
    take_logs(totals.data(), rows);
    sums.values += totals;
    end_of_layer({0}, {});
    return true;
  }

  [[nodiscard]] std::set<normal::Integration> integration() const override { return {}; }

 private:
  Matrix offsets_;
  Matrix chosen_;
};

}  // namespace

std::unique_ptr<Terms> conditional_terms(const Observed& observed) {
  return std::make_unique<ConditionalTerms>(observed);
}

}  // namespace covlab::logit
