// Let a row have the log-likelihood f(x'β), and w = -f''. Then H = X'WX, and with h = x'H⁻¹x for
// each row, half its log determinant has (Firth 1993; Kosmidis and Firth 2021)
//
//   the slopes       Σ w' h x / 2
//   the Hessian      Σ w'' h xx' / 2 - tr(H⁻¹Hₖ H⁻¹Hₗ) / 2,     where Hₖ = Σ w' xₖ xx'
#include "estimation/prior/firth.hpp"

namespace covlab {
namespace {

constexpr double index_step = 1e-3;  // for differences of f', as a share of the index's unit

class Firth : public MixedLikelihood {
 public:
  /// `whitening` makes the free columns orthonormal.
  Firth(const Problem& problem, SingleIndex form, const Matrix& moves, const Matrix& whitening)
      : MixedLikelihood(problem.likelihood),
        form_(std::move(form)),
        weights_(to_vector(problem.sample.weights())),
        basis_(product(form_.design, product(moves, whitening))),
        constant_(-whitening.diagonal().array().abs().log().sum()) {}

  /// H takes the place of B, since it is at hand and the better guide.
  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const std::optional<Rows> rows = rows_at(natural);
    if (!rows) return {missing};
    Evaluation result{rows->here.col(0).dot(weights_) + rows->log_prior};
    result.rule = rule;
    if (want == Want::values || want == Want::scores) result.unit_values = rows->here.col(0);
    if (want == Want::values) return result;
    result.gradient = cross_product(
        form_.design, weights_, rows->here.col(1) + rows->slope.cwiseProduct(rows->leverage) / 2);
    if (want == Want::opg)
      result.opg = outer_product(form_.design, weights_.cwiseProduct(rows->information));
    if (want == Want::scores) result.scores = rows->here.col(1).asDiagonal() * form_.design;
    return result;
  }

  [[nodiscard]] bool has_hessian() const override { return true; }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& /*rule*/) const override {
    const std::optional<Rows> rows = rows_at(natural);
    if (!rows) return {};
    const double step = rows->step;
    const Vector wide =
        (form_.at(rows->index.array() - 2 * step) - form_.at(rows->index.array() + 2 * step))
            .col(1) /
        (4 * step);
    const Vector second = 2 * (wide - rows->information) / (step * step);
    const Matrix& whitened = rows->whitened;
    Matrix changes(whitened.cols() * whitened.cols(), natural.size());
    for (Index k = 0; k < changes.cols(); ++k)
      changes.col(k) =
          outer_product(whitened,
                        weights_.cwiseProduct(rows->slope).cwiseProduct(form_.design.col(k)))
              .reshaped();
    return outer_product(
               form_.design,
               weights_.cwiseProduct(second.cwiseProduct(rows->leverage) / 2 - rows->information)) -
           product(changes.transpose(), changes) / 2;
  }

  [[nodiscard]] std::optional<Limit> separation(const Vector& /*natural*/) const override {
    return {};
  }

 private:
  struct Rows {
    Vector index;
    Matrix here;  ///< f and f'
    double step = 0;
    Vector information{}, slope{};  ///< w and w'
    Matrix whitened{};              ///< the design, in coordinates where H is the identity
    Vector leverage{};              ///< h
    double log_prior = 0;
  };

  [[nodiscard]] std::optional<Rows> rows_at(const Vector& natural) const {
    const Vector index = form_.offset + product(form_.design, natural);
    Rows rows{index, form_.at(index)};
    const double root_count = std::sqrt(static_cast<double>(index.size()));
    rows.step =
        index_step * std::min(root_count / rows.here.col(1).norm(), 1 + index.norm() / root_count);
    const Vector above = form_.at(index.array() + rows.step).col(1);
    const Vector below = form_.at(index.array() - rows.step).col(1);
    rows.information = (below - above) / (2 * rows.step);
    rows.slope = (2 * rows.here.col(1) - above - below) / (rows.step * rows.step);
    const auto factor =
        cholesky_factor(outer_product(basis_, weights_.cwiseProduct(rows.information)));
    if (!factor) return {};
    rows.whitened = product(basis_, inverse_of_lower(*factor).transpose());
    rows.leverage.setZero(index.size());
    for (const auto& column : rows.whitened.colwise()) rows.leverage += column.cwiseAbs2();
    rows.log_prior = constant_ + factor->diagonal().array().log().sum();
    return rows;
  }

  SingleIndex form_;
  Vector weights_;
  Matrix basis_;
  double constant_;  // what the change of basis takes from the log prior
};

}  // namespace

std::shared_ptr<const Likelihood> with_jeffreys_by_index(const Problem& problem) {
  std::optional<SingleIndex> form =
      problem.single_index ? problem.single_index(problem) : std::nullopt;
  if (!form) return nullptr;
  const Matrix moves = problem.parameters.free_moves();
  const Matrix columns = product(form->design, moves);
  if (columns.rows() < columns.cols()) return nullptr;
  const Matrix whitening = whitening_of_rows(columns);
  constexpr double largest_inflation = 1e10;
  if (!((columns.colwise().norm().asDiagonal() * whitening).norm() < largest_inflation))
    return nullptr;
  return std::make_shared<const Firth>(problem, std::move(*form), moves, whitening);
}

}  // namespace covlab
