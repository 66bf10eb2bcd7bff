// Simulated errors: independent draws of the stated shape are correlated, transformed by the user's
// expressions, and scaled.
#include "models/probit/errors.hpp"
#include "sample/panel.hpp"

namespace covlab::probit {
namespace {

/// Where regimes that exclude each other make no whole matrix, they are independent given the
/// outcome that decides among them. No data can show that.
Matrix whole_matrix(const Layout& layout, const CorrelatedGroup& group, const Vector& natural) {
  Matrix matrix = group.correlation_at(natural);
  if (cholesky_factor(matrix)) return matrix;
  const std::vector<CorrelatedGroup> regimes = regimes_of(layout, group);
  const Vector with_centre = matrix.col(index_of(group.members, regimes[0].members[0]));
  matrix = with_centre.lazyProduct(with_centre.transpose());
  for (const CorrelatedGroup& regime : regimes) {
    std::vector<int> at;
    for (const int member : regime.members) at.push_back(index_of(group.members, member));
    matrix(at, at) = regime.correlation_at(natural);
  }
  return matrix;
}

Matrix root_of(const Matrix& matrix, bool symmetric) {
  if (!symmetric) return cholesky_factor(matrix).value();
  const auto [values, vectors] = eigensystem(matrix);
  return Matrix(vectors * values.cwiseSqrt().asDiagonal()).lazyProduct(vectors.transpose());
}

/// For each error of the group, what is left of it after so many periods.
Vector decay_of(const NormalErrors& errors, const CorrelatedGroup& group, const Vector& natural,
                double periods) {
  Vector decay = Vector::Zero(group.size());
  for (int k = 0; k < group.size(); ++k) {
    if (const int rho = errors.rho[group.members[k]]; rho >= 0)
      decay[k] = std::pow(natural[rho], periods);
  }
  return decay;
}

/// The covariance of what is new in errors that keep the correlations `whole`.
Matrix of_innovations(const Matrix& whole, const Vector& decay) {
  return whole - Matrix(decay.asDiagonal() * whole * decay.asDiagonal());
}

/// Makes independent draws a stationary process, which starts anew for each person.
void correlate_serially(const NormalErrors& errors, const CorrelatedGroup& group,
                        const Vector& natural, const PanelIndex& panel, bool symmetric,
                        Matrix& draws) {
  const Matrix whole = whole_matrix(errors.layout, group, natural);
  std::map<double, std::pair<Vector, Matrix>> by_gap;
  for (const auto rows : panel.histories()) {
    Vector last = Vector::Zero(group.size());
    double period = -infinity;
    for (const std::size_t row : rows) {
      const double gap = panel.periods()[row] - std::exchange(period, panel.periods()[row]);
      if (std::isnan(gap)) break;
      auto& [decay, root] = by_gap[gap];
      if (root.size() == 0) {
        decay = decay_of(errors, group, natural, gap);
        root = root_of(of_innovations(whole, decay), symmetric);
      }
      auto own = draws(group.members, static_cast<Index>(row));
      last = decay.cwiseProduct(last) + Vector(root.lazyProduct(Vector(own)));
      own = last;
    }
  }
}

void transform(const NormalErrors& model, const ErrorShape& shape, Table table, Matrix& errors) {
  const std::vector<Equation>& equations = model.layout.equations;
  for (Index e = 0; e < errors.rows(); ++e) {
    if (!model.sd[e].empty())
      table.set({equations[e].name, {errors.row(e).begin(), errors.row(e).end()}});
  }
  for (Index e = 0; e < errors.rows(); ++e) {
    auto own = shape.expressions.find(equations[e].name);
    if (own == shape.expressions.end()) own = shape.expressions.find("");
    if (own == shape.expressions.end() || model.sd[e].empty()) continue;
    const Formula formula{
        own->second.expression.substitute("error", Expression::name(equations[e].name)),
        own->second.place};
    require_names(formula, {"error"}, table);
    errors.row(e) = to_vector(formula.expression.evaluate(table));
    if (errors.row(e).allFinite()) continue;
    reject(
        "{}: the formula has no finite value for some errors. Look for a logarithm or a root of "
        "less than 0.",
        formula.place);
  }
}

}  // namespace

void NormalErrors::require_drawable(const Vector& natural, const ErrorShape& shape,
                                    const std::string& place) const {
  for (const CorrelatedGroup& group :
       serial().empty() ? std::vector<CorrelatedGroup>() : error_groups) {
    const Matrix whole = whole_matrix(layout, group, natural);
    if (!cholesky_factor(of_innovations(whole, decay_of(*this, group, natural, 1))))
      reject(
          "{}: no AR(1) process has those correlations of {} with such different values of rho. "
          "Bring the correlations nearer to 0, or the values of rho nearer to each other.",
          place, join_some(group.names));
  }
  Names known;
  for (std::size_t e = 0; e < sd.size(); ++e) {
    if (!sd[e].empty()) known.push_back(layout.equations[e].name);
  }
  for (const auto& [name, formula] : shape.expressions) {
    if (name.empty() || contains(known, name)) continue;
    reject("{}: '{}' is not an equation with an error. {}", formula.place, name,
           suggestion(name, known));
  }
}

Matrix NormalErrors::draw(const Vector& natural, const Table& covariates, const ErrorShape& shape,
                          Random& random) const {
  const auto rows = static_cast<Index>(covariates.rows());
  const Matrix loadings = loadings_at(layout, natural, true);
  // A column for each row, so that a row's draws lie together.
  Matrix errors(loadings.rows(), rows);
  Matrix latents(loadings.cols(), rows);
  for (Index row = 0; row < rows; ++row) {
    shape.draw(random, {errors.col(row).data(), static_cast<std::size_t>(errors.rows())});
    for (double& latent : latents.col(row)) latent = random.normal();
  }
  const auto correlate = [](const CorrelatedGroup& group, const Matrix& root, Matrix& draws) {
    draws(group.members, Eigen::indexing::all) =
        product(root, draws(group.members, Eigen::indexing::all));
  };
  const bool is_serial = !serial().empty() && layout.spec->is_panel();
  for (const CorrelatedGroup& group : error_groups) {
    if (is_serial) {
      correlate_serially(*this, group, natural, PanelIndex(covariates, layout.spec->data),
                         shape.by_symmetric_root, errors);
    } else {
      correlate(group, root_of(whole_matrix(layout, group, natural), shape.by_symmetric_root),
                errors);
    }
  }
  for (const CorrelatedGroup& group : latent_groups)
    correlate(group, root_of(group.correlation_at(natural), false), latents);
  if (!shape.expressions.empty()) transform(*this, shape, covariates, errors);
  const std::vector<int> segments = segments_of(layout, covariates);
  for (Index e = 0; e < errors.rows(); ++e) {
    for (Index row = 0; row < rows; ++row) {
      errors(e, row) *= sd[e].empty() ? 0 : natural[sd[e][std::max(0, segments[row])]];
    }
  }
  // Not product(), whose fused multiply-adds would make the draws depend on the processor.
  if (latents.rows() > 0) errors += loadings.lazyProduct(latents);
  return errors.transpose();
}

}  // namespace covlab::probit
