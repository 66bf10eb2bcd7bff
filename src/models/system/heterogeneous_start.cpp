#include "models/system/heterogeneous_start.hpp"

#include <cmath>

#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

/// Adds the squares of an outcome's slopes. Only differences between utilities count.
void add_squared_slopes(const Layout& layout, const Outcome& outcome, const Table& table,
                        const Observed& observed, const Vector& natural, double scale,
                        Vector& squares) {
  const auto rows = static_cast<Index>(table.rows());
  Matrix sums = Matrix::Zero(rows, std::ssize(layout.coefficients));
  Vector available = Vector::Zero(rows);
  Vector own = Vector::Zero(sums.cols());
  for (int k = 0; k < outcome.equation_count(); ++k) {
    const Equation& equation = layout.equations[outcome.equation + k];
    const bool sets_limits = outcome.type->traits().formula_sets_limits;
    const auto slopes =
        Predictor(sets_limits ? equation.direct : equation.mean, table, observed.used[k])
            .at(natural)
            .jacobian;
    slopes->add_scores(Vector::Ones(rows), sums);
    own(slopes->parameters) += slopes->values.colwise().squaredNorm().transpose();
    available += to_vector({observed.used[k].begin(), observed.used[k].end()});
  }
  if (outcome.is_choice())
    own -=
        cross_product(sums.cwiseAbs2(), available.cwiseMax(1).cwiseInverse(), Vector::Ones(rows));
  squares.head(own.size()) += own / (static_cast<double>(rows) * scale * scale);
}

}  // namespace

Vector coefficient_units(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural) {
  const Vector scales = layout.errors->scales(natural);
  Vector squares = Vector::Zero(natural.size());
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    add_squared_slopes(layout, outcome, table, observed[o], natural, scales[outcome.equation],
                       squares);
    for (const Differentiated& loading : layout.equations[outcome.equation].loadings) {
      if (loading.columns.empty()) continue;
      const Matrix slopes =
          Predictor(loading, table, observed[o].used[0]).at(natural).jacobian->values;
      squares(loading.parameters) =
          slopes.cwiseAbs2().colwise().mean().transpose() / std::pow(scales[outcome.equation], 2);
    }
  }
  squares(layout.nonlinear_coefficients()).setOnes();
  return squares.unaryExpr([](double square) {
    return square > 1e-200 && square < infinity ? 1 / std::sqrt(square) : 1;
  });
}

void start_heterogeneity(const Layout& layout, const UnitsOf& units_of, Start& start) {
  const Vector units = units_of(start.values);
  for (const Equation& equation : layout.equations) {
    for (const Differentiated& loading : equation.loadings) {
      for (const int p : loading.columns.empty() ? std::vector<int>() : loading.parameters)
        start.suggest(p, first_sd * units[p]);
    }
  }
  spread_out(layout, units, 0, start);
}

}  // namespace covlab::systems
