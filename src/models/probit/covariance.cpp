#include "models/probit/covariance.hpp"

namespace covlab::probit {

SystemCovariance::SystemCovariance(const NormalErrors& errors, const Vector& natural, int segment) {
  const Index size = std::ssize(errors.layout.equations);
  matrix_.setZero(size, size);
  slopes_.resize(triangle_size(size));
  add_errors(errors, natural, segment);
  if (contains(errors.layout.residuals, -1)) add_latents(errors, natural);
  for (const std::vector<Slope>& entry : slopes_) {
    for (const Slope& slope : entry)
      can_move_ = can_move_ || !errors.layout.is_held(slope.parameter);
  }
}

SystemCovariance::SystemCovariance(const NormalErrors& errors, const Vector& natural,
                                   const std::vector<SystemCovariance>& by_segment,
                                   const Arrangement& rows) {
  const int size = static_cast<int>(errors.layout.equations.size());
  const int count = static_cast<int>(rows.segments.size());
  matrix_.setZero(Index{count} * size, Index{count} * size);
  slopes_.resize(triangle_size(matrix_.rows()));
  for (int row = 0, first = 0; row < count; ++row, first += size) {
    const SystemCovariance& own = by_segment[rows.segments[row]];
    can_move_ = can_move_ || own.can_move_;
    matrix_.block(first, first, size, size) = own.matrix_;
    for (int a = 0; a < size; ++a) {
      for (int b = 0; b <= a; ++b) slopes_[triangle_index(first + a, first + b)] = own.slopes(a, b);
    }
    for (int earlier = 0; earlier < row; ++earlier) add_serial(errors, natural, rows, earlier, row);
  }
}

// A serial error is ρ times its last value plus an innovation. So k periods on, it has ρᵏ times its
// covariance with each error of the earlier period.
void SystemCovariance::add_serial(const NormalErrors& errors, const Vector& natural,
                                  const Arrangement& rows, int earlier, int later) {
  const int size = static_cast<int>(errors.layout.equations.size());
  const double gap = rows.periods[later] - rows.periods[earlier];
  for (const CorrelatedGroup& group : errors.error_groups) {
    for (int j = 0; j < group.size(); ++j) {
      const int rho = errors.rho[group.members[j]];
      if (rho < 0) continue;
      can_move_ = can_move_ || !errors.layout.is_held(rho);
      const double decay = std::pow(natural[rho], gap);
      const int own = errors.sd[group.members[j]][rows.segments[later]];
      for (int i = 0; i < group.size(); ++i) {
        const int other = errors.sd[group.members[i]][rows.segments[earlier]];
        const double correlation = i == j ? 1 : natural[group.position(i, j)];
        const double scale = natural[own] * natural[other];
        const int a = later * size + group.members[j];
        const int b = earlier * size + group.members[i];
        matrix_(a, b) = matrix_(b, a) = decay * correlation * scale;
        std::vector<Slope>& entry = slopes_[triangle_index(a, b)] = {
            {rho, gap * std::pow(natural[rho], gap - 1) * correlation * scale},
            {own, decay * correlation * natural[other]},
            {other, decay * correlation * natural[own]}};
        if (i != j) entry.push_back({group.position(i, j), decay * scale});
      }
    }
  }
}

Vector SystemCovariance::gradient(const Matrix& by_entry, Index size) const {
  Vector result = Vector::Zero(size);
  for (int a = 0; a < by_entry.rows(); ++a) {
    for (int b = 0; b < by_entry.cols(); ++b) {
      for (const Slope& slope : slopes(a, b))
        result[slope.parameter] += by_entry(a, b) * slope.value;
    }
  }
  return result;
}

void SystemCovariance::add_errors(const NormalErrors& errors, const Vector& natural, int segment) {
  for (const CorrelatedGroup& group : errors.error_groups) {
    for (int j = 0; j < std::ssize(group.members); ++j) {
      const int b = group.members[j];
      const int second = errors.sd[b][segment];
      matrix_(b, b) = natural[second] * natural[second];
      slopes_[triangle_index(b, b)] = {{second, 2 * natural[second]}};
      for (int i = 0; i < j; ++i) {
        const int a = group.members[i];
        const int first = errors.sd[a][segment];
        const int pair = group.correlation[pair_index(i, j)];
        matrix_(a, b) = matrix_(b, a) = natural[pair] * natural[first] * natural[second];
        slopes_[triangle_index(a, b)] = {{pair, natural[first] * natural[second]},
                                         {first, natural[pair] * natural[second]},
                                         {second, natural[pair] * natural[first]}};
      }
    }
  }
}

void SystemCovariance::add_latents(const NormalErrors& errors, const Vector& natural) {
  const Layout& layout = errors.layout;
  const Matrix loadings = loadings_at(layout, natural, true);
  const int size = static_cast<int>(loadings.rows());
  const auto loads = [&](int e, int z) {
    return layout.residuals[z] < 0 &&
           layout.equations[e].loadings[z].formula.expression.constant() != 0;
  };
  Matrix correlation = Matrix::Identity(loadings.cols(), loadings.cols());
  for (const CorrelatedGroup& group : errors.latent_groups) {
    for (int j = 0; j < std::ssize(group.members); ++j) {
      for (int i = 0; i < j; ++i) {
        const int pair = group.correlation[pair_index(i, j)];
        const int y = group.members[i];
        const int z = group.members[j];
        correlation(y, z) = correlation(z, y) = natural[pair];
        for (int a = 0; a < size; ++a) {
          for (int b = 0; loads(a, y) && b < size; ++b) {
            if (!loads(b, z)) continue;
            slopes_[triangle_index(a, b)].push_back(
                {pair, (a == b ? 2 : 1) * loadings(a, y) * loadings(b, z)});
          }
        }
      }
    }
  }
  const Matrix with_latents = product(loadings, correlation);
  matrix_ += product(with_latents, loadings.transpose());
  for (int a = 0; a < size; ++a) {
    for (Index z = 0; z < loadings.cols(); ++z) {
      const Differentiated& loading = layout.equations[a].loadings[z];
      for (std::size_t k = 0; layout.residuals[z] < 0 && k < loading.parameters.size(); ++k) {
        const double slope =
            loading.derivatives[k].evaluate(Table(1), loading.values_at(natural))[0];
        for (int b = 0; b < size; ++b) {
          slopes_[triangle_index(a, b)].push_back(
              {loading.parameters[k], (a == b ? 2 : 1) * slope * with_latents(b, z)});
        }
      }
    }
  }
}

}  // namespace covlab::probit
